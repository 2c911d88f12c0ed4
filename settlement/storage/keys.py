"""Object keys made from users' ids."""

import hashlib
from urllib.parse import quote

from settlement.core.errors import SettlementError

# File systems allow 255 bytes in a name; this leaves room for what callers put around a segment.
_LONGEST_SEGMENT = 160


def segment(text: str) -> str:
    """One key segment that no other text gives. Plain ids stay as they are."""
    raw = text.encode("utf-8", "surrogatepass")
    escaped = quote(raw, safe="").replace("~", "%7E")
    if escaped.startswith("."):
        escaped = "%2E" + escaped[1:]
    if escaped.endswith("."):
        escaped = escaped[:-1] + "%2E"
    if 0 < len(escaped) <= _LONGEST_SEGMENT:
        return escaped
    return f"{escaped[: _LONGEST_SEGMENT - 65]}~{hashlib.sha256(raw).hexdigest()}"


def checked(key: str) -> str:
    """Refuses a key that could name something outside its location."""
    if "\0" in key or any(part in ("", ".", "..") for part in key.split("/")):
        raise SettlementError(f"{key!r} is not a valid object key")
    return key


def sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
