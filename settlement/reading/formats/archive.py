"""Zip archives, which workbooks also are."""

import io
import zlib
from collections.abc import Iterator

from settlement.reading import limits
from settlement.tables.problems import past_limit, unreadable


def is_archive(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def members(data: bytes, file: str) -> Iterator[tuple[str, bytes]]:
    """Each file's name and content, one at a time. Nothing is unzipped past the size that it declares."""
    import zipfile

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            entries = archive.infolist()
            _check_sizes([entry.file_size for entry in entries], len(data), file)
            for entry in entries:
                # Python cannot bound what the other methods unzip.
                if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise unreadable(file, "it is compressed in an unusual way: zip it again")
                if not entry.filename.endswith("/"):
                    with archive.open(entry) as member:
                        yield entry.filename, member.read(entry.file_size + 1)
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, OverflowError, RuntimeError, ValueError):
        raise unreadable(file, "it is damaged or cut short, or has a password") from None


def _check_sizes(sizes: list[int], zipped: int, file: str) -> None:
    if len(sizes) > limits.ARCHIVE_MEMBERS:
        raise past_limit(file, "files in an archive", limits.ARCHIVE_MEMBERS)
    if sum(sizes) > limits.UNZIPPED_BYTES:
        raise past_limit(file, "bytes when unzipped", limits.UNZIPPED_BYTES)
    if sum(sizes) > max(limits.SMALL_ARCHIVE_BYTES, zipped * limits.UNZIPPED_RATIO):
        raise past_limit(file, "unzipped bytes for each zipped byte", limits.UNZIPPED_RATIO)
