"""What is done to a file's cells before its rows are placed in days."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from settlement.reading.formats.cells import Cells
from settlement.reading.hours import DAY, TIMESTAMPS
from settlement.reading.values.columns import read_column, spelling_of
from settlement.reading.values.converted import as_text, distinct
from settlement.reading.values.times import clock_times
from settlement.reading.values.words import BLANKS
from settlement.tables.headings import Heading, with_users_columns
from settlement.tables.problems import problems_in, refused
from settlement.tables.schema import FILE, ROW, Column

# The ISO's meter data for demand response: baselines, and the loads that they are worked out from.
_NO_ENERGY = ("CBL", "TMNT", "MBMA", "BASE")
_CLOCK = r"^[0-9]{1,2}(:[0-9]{2}| ?[AaPp]\.?[Mm])"
_MIDNIGHT = r"^(0?0:00(:00)?($|[^:])|12(:00){0,2} ?[Aa])"


def without_other_meter_types(cells: Cells, file: str) -> Cells:
    """Passes over meter rows of the types that settle no energy, with a note for each type."""
    if "channel" not in cells.frame:
        return cells
    frame = cells.frame.with_columns(channel=cells.frame["channel"].cast(pl.String))
    others = [word for word in distinct(frame["channel"]) if word.strip(BLANKS).upper() in _NO_ENERGY]
    if not others:
        return cells
    is_other = frame["channel"].is_in(others).fill_null(False)
    first = frame.filter(is_other).unique("channel", keep="first", maintain_order=True)
    cause = "meter data of this type settles no energy, so its rows are passed over"
    notes = problems_in(
        first.with_columns(pl.lit(file).alias(FILE)), "meter_type_not_settled", cause, "channel"
    )
    headings = {file: {"channel": Heading(cells.header.name_of("channel"))}}
    return replace(cells, frame=cells.frame.filter(~is_other)).having(with_users_columns(notes, headings))


def with_dated_clocks(cells: Cells, columns: Sequence[Column], file: str) -> Cells:
    """Joins the column of dates to timestamps that are only clock times.

    That column then goes: in another zone than the market's, its date is not the trading day.
    """
    frame, header = cells.frame, cells.header
    texts = [name for name in TIMESTAMPS if frame.schema.get(name) in (pl.String, pl.Categorical)]
    clocks = {
        name: clock_times(frame[name])
        for name in texts
        if DAY.name in frame and clock_times(frame[name].drop_nulls().head(1)).str.contains(_CLOCK).any()
    }
    if not clocks or {"hour", "hour_ending"} & {*header.places}:
        return cells
    days = read_column(cells, DAY, spelling_of(cells, columns)).values
    for name, clock in clocks.items():
        dates = days
        if name == "interval_end":
            at_midnight = clock.str.contains(_MIDNIGHT).fill_null(False)
            dates = days.dt.offset_by("1d").zip_with(at_midnight, days)
            if "interval_start" not in clocks:
                rows = frame.filter(at_midnight).head(1).select(ROW, name, pl.lit(file).alias(FILE))
                cause = "it may end this date or the one before: write 24:00, or give the periods' starts too"
                heading = header.name_of(name)
                cells = cells.having(refused(rows.rename({name: heading}), "bad_value", cause, heading))
        stamps = dates.cast(pl.String).fill_null(as_text(frame[DAY.name])) + " " + clock
        frame = frame.with_columns(stamps.fill_null(clock).cast(pl.Categorical).alias(name))
    places = {name: place for name, place in header.places.items() if name != DAY.name}
    return replace(cells, header=replace(header, places=places), frame=frame.drop(DAY.name))
