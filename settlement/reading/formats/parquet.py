"""Parquet. Its rows are counted from 1."""

from typing import Any

import polars as pl

from settlement.reading import limits
from settlement.reading.formats.cells import TITLE_ROWS, Cells, Header, Wanted, check_size
from settlement.reading.formats.frames import typed_cells
from settlement.tables.problems import past_limit, unreadable


def read_parquet(data: bytes, file: str, wanted: Wanted) -> Cells:
    # Unlike polars, pyarrow tells the sizes before it reads, and validates what it has read.
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        source = pq.ParquetFile(pa.BufferReader(data))
        names = source.schema_arrow.names
        header = Header.of(None, names, wanted)
        header.check(file)
        groups = [source.metadata.row_group(n) for n in range(source.num_row_groups)]
        check_size(sum(group.num_rows for group in groups), len(header.places), file)
        if sum(group.total_byte_size for group in groups) > limits.UNZIPPED_BYTES:
            raise past_limit(file, "bytes when unzipped", limits.UNZIPPED_BYTES)
        columns = [names[place] for place in header.places.values()]
        # As dictionaries, so that one long text repeated in every row is held once.
        texts = [field.name for field in source.schema_arrow if _is_text(field.type)]
        source = pq.ParquetFile(pa.BufferReader(data), read_dictionary=texts)
        table = source.read(columns)
        table.validate(full=True)
        frame = pl.DataFrame(table.rename_columns(list(header.places)))
        head = next(
            source.iter_batches(TITLE_ROWS, columns=[name for name in texts if name not in columns]), None
        )
        first = {names.index(name): cells for name, cells in head.to_pydict().items()} if head else {}
    except (pa.ArrowException, OSError, ValueError, pl.exceptions.PolarsError, pl.exceptions.PanicException):
        raise unreadable(file, "it is not a whole Parquet file") from None
    return typed_cells(header, frame, first, file)


def _is_text(kind: Any) -> bool:
    return "string" in str(kind) and not kind.num_fields
