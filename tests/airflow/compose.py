"""docker-compose.yml as Compose reads it, and its S3 server as processes on loopback."""

import json
import os
import re
import subprocess
from contextlib import contextmanager

from settlement.operations.processes import Processes
from tests.airflow.driver import PROJECT
from tests.support.servers import HOST, PASSWORD, S3, free_ports, program


def compose_config(env_file):
    options = ["--file", PROJECT / "docker-compose.yml", "--env-file", env_file, "config", "--format", "json"]
    return subprocess.run([program("docker-compose"), *options], capture_output=True, text=True)


def filled_in_config(folder):
    """With every secret of .env.example set, and the second user."""
    text = (PROJECT / ".env.example").read_text().replace("#APPROVER", "APPROVER")
    text = text.replace("FERNET_KEY=\n", f"FERNET_KEY={'A' * 43}=\n")
    text = text.replace("SECRET=\n", f"SECRET={'a' * 64}\n")
    lines = [line + PASSWORD if line.endswith(("PASSWORD=", "_KEY=")) else line for line in text.splitlines()]
    (folder / ".env").write_text("\n".join(lines))
    config = compose_config(folder / ".env")
    assert config.returncode == 0, config.stderr
    return json.loads(config.stdout.replace("$$", "$"))


class ComposeS3(S3):
    """The file's own commands and keys. Only folders and ports change, and the gate stays on loopback."""

    def __init__(self, folder, config):
        folder.mkdir()
        super().__init__(folder)
        self.services = config["services"]
        (folder / "s3.json").write_text(config["configs"]["s3-keys"]["content"])
        self.choose_ports()
        self.port = next(port for port in free_ports(len(self.ports) + 1) if port not in self.ports.values())

    def command(self):
        given = self.services["s3"]["command"]
        assert not [word for word in given if "0.0.0.0" in word], "it would listen beyond loopback"
        moved = [re.sub("=/(data|etc|tmp)", f"={self.folder}", word) for word in given]
        ports = (f"-{name}={port}" for name, port in self.ports.items())
        return [program("weed"), *moved, f"-filer.localSocket={self.folder}/filer.sock", *ports]

    @contextmanager
    def running(self):
        listen, connect = self.services["s3-gate"]["command"]
        listen = listen.replace(":8333,bind=0.0.0.0,", f":{self.port},bind={HOST},")
        assert f"bind={HOST}" in listen and connect.startswith("UNIX-CONNECT:/tmp/")
        with Processes(self.folder, os.environ) as gate:
            gate.start("gate", [program("socat"), listen, connect.replace("/tmp", str(self.folder))])
            try:
                self.start()
                yield self
            finally:
                self.stop()
