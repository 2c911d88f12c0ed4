"""Text as editors and spreadsheets encode it."""

from charset_normalizer import from_bytes

from settlement.tables.problems import unreadable

_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]


def as_utf8(data: bytes, file: str) -> bytes:
    readings = from_bytes(data, cp_isolation=_ENCODINGS, threshold=1, preemptive_behaviour=False)
    if not readings:
        raise unreadable(file, "it is not a CSV, Parquet or .xlsx file: save it again as CSV in UTF-8")
    # The library ranks by language, which a table of numbers does not have.
    return str(min(readings, key=lambda reading: "utf_8" not in reading.could_be_from_charset)).encode()
