"""Text as editors and spreadsheets encode it."""

import codecs

from settlement.tables.problems import unreadable

# UTF-32's little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SAVE_AGAIN = "save it again as CSV in UTF-8"


def as_utf8(data: bytes, file: str) -> bytes:
    """With no byte order mark, and no line that ends in a carriage return alone."""
    declared = _declared(data)
    if declared or not data.isascii():
        data = _decoded(data, declared, file).encode()
    if b"\r" in data and data.count(b"\r") != data.count(b"\r\n"):
        # Python's csv module doubles the carriage return in a file opened as text on Windows.
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def _declared(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    zeros = [byte == 0 for byte in data[:4]]
    if zeros == [False, True, False, True]:
        return "utf-16-le"
    return "utf-16-be" if zeros == [True, False, True, False] else None


def _decoded(data: bytes, declared: str | None, file: str) -> str:
    try:
        return data.decode(declared or "utf-8")
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1
    if b"\0" in data[:4096] and not declared:
        raise unreadable(file, "it is not a CSV, Parquet or .xlsx file")
    # Windows-1252 text is almost never valid UTF-8 by chance, so a file that is partly valid is a mixture.
    if declared or not data.decode("utf-8", "ignore").isascii():
        raise unreadable(file, f"its text is damaged or mixes encodings: {_SAVE_AGAIN}", row)
    try:
        return data.decode("cp1252")
    except UnicodeDecodeError:
        raise unreadable(file, f"it is not in UTF-8, UTF-16 or Windows-1252: {_SAVE_AGAIN}", row) from None
