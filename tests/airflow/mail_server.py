"""A mail server on loopback that speaks only TLS, as on port 465, and keeps what it is sent."""

import email
import email.policy
import socketserver
import ssl
import subprocess
import threading
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from tests.support.servers import HOST, program

_REPLIES = {b"EHLO": b"250-mock\r\n250 AUTH PLAIN", b"AUTH": b"235 welcome", b"QUIT": b"221 bye"}


@dataclass
class Mailbox:
    port: int
    certificate: Path
    messages: list = field(default_factory=list)


class _Session(socketserver.StreamRequestHandler):
    def handle(self):
        self.wfile.write(b"220 ready\r\n")
        for line in self.rfile:
            verb = line[:4].upper()
            if verb == b"DATA":
                self.wfile.write(b"354 go on\r\n")
                data = b"".join(iter(self.rfile.readline, b".\r\n"))
                self.server.box.messages.append(email.message_from_bytes(data, policy=email.policy.default))
            self.wfile.write(_REPLIES.get(verb, b"250 ok") + b"\r\n")


@contextmanager
def mailbox(folder):
    key, certificate = folder / "key.pem", folder / "certificate.pem"
    subject = ("-subj", "/CN=mock", "-addext", f"subjectAltName=IP:{HOST}")
    files = ("-nodes", "-newkey", "rsa:2048", "-keyout", key, "-out", certificate)
    subprocess.run([program("openssl"), "req", "-x509", *subject, *files], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    with socketserver.ThreadingTCPServer((HOST, 0), _Session) as server:
        server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.daemon_threads, server.box = True, Mailbox(server.server_address[1], certificate)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server.box
        finally:
            server.shutdown()
