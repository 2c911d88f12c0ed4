"""The hour of a row, from `hour`, `hour_ending`, `interval_start` or `interval_end`."""

from datetime import date

import polars as pl

from settlement.core.clock import PACIFIC, day_start, hours_by_label, hours_in
from settlement.core.errors import Problem
from settlement.reading.numbering import with_reading_lengths, with_whole_hours
from settlement.reading.values.dates import minute_of
from settlement.tables.day import MARKET_MINUTES
from settlement.tables.problems import problems_in, refused
from settlement.tables.schema import ROW, Column, Kind, Table
from settlement.tariff.eras import BEEP, NODAL, PHASE_1B, Era, era_of

DAY = Column("day", Kind.DATE, "The trading day", optional=True, also=("TRADE_DATE",))
HOUR_ENDING = Column(
    "hour_ending", Kind.INTEGER, "The hour as the ISO writes it", optional=True, also=("OPR_HR", "HE")
)
INTERVAL_START = Column(
    "interval_start",
    Kind.INSTANT,
    "When the row's period begins",
    optional=True,
    also=("INTERVAL_START_TIME", "Interval Start GMT", "INTERVALSTARTTIME_GMT"),
)
INTERVAL_END = Column(
    "interval_end",
    Kind.INSTANT,
    "When the row's period ends",
    optional=True,
    also=("INTERVAL_END_TIME", "Interval End GMT", "INTERVALENDTIME_GMT"),
)
MINUTES = Column(
    "minutes", Kind.INTEGER, "The length of the row's period", optional=True, also=("INTERVAL_LENGTH",)
)
TIMESTAMPS = (INTERVAL_START.name, INTERVAL_END.name)
# The columns that put a feed's row in a day.
PLACING = (*TIMESTAMPS, DAY.name)

_OUTSIDE = "outside_the_day"
_DISPATCH_MINUTES = 5
# The minute of its hour at which a row's timestamp stands, and the length that the row itself gives.
_MINUTE, _STATED = pl.col("_minute"), pl.col("minutes")
_START, _END = map(pl.col, TIMESTAMPS)


def time_columns(table: Table) -> list[Column]:
    """The columns that place a row in time, beside the table's own."""
    columns = [DAY]
    if "hour" in table.names:
        # Where a row may have no hour, a timestamp does not tell how long its period is.
        columns += [HOUR_ENDING] + [INTERVAL_START, INTERVAL_END, MINUTES] * (
            not table.column("hour").optional
        )
    return [column for column in columns if column.name not in table.names]


def era_of_rows(day: date) -> Era:
    # The day before the first era is read for its last hour.
    return era_of(max(day, BEEP.first))


def in_pacific_time(minutes: pl.Expr) -> pl.Expr:
    return pl.from_epoch(minutes * 60).dt.replace_time_zone("UTC").dt.convert_time_zone(PACIFIC.key)


class Hours:
    """Fills `hour`, and from a timestamp `interval` and `dispatch`. `bad` has the rows that it refused."""

    def __init__(self, table: Table, day: date) -> None:
        self.table, self.day = table, day
        self.count, self.era = hours_in(day), era_of_rows(day)
        self.is_meter = "minutes" in table.names
        self.has_dispatch = "dispatch" in table.names and self.era is PHASE_1B
        self.bad: list[pl.Series] = []
        self.problems: list[Problem] = []

    def place(self, frame: pl.DataFrame) -> pl.DataFrame:
        if not frame["hour"].is_between(1, self.count).all():
            outside = ~pl.col("hour").is_between(1, self.count)
            self._refuse(frame, outside, _OUTSIDE, self._hour_cause(), "hour")
        given = [column.name for column in time_columns(self.table) if column.name in frame]
        if "day" in given:
            self._refuse(
                frame, pl.col("day") != self.day, _OUTSIDE, f"the row is of the trading day {self.day}", "day"
            )
        if "hour_ending" in given:
            frame = self._from_label(frame)
        frame = with_whole_hours(self.table, frame)
        if stamps := [name for name in TIMESTAMPS if name in given]:
            return self._from_timestamps(frame, stamps)
        if self.is_meter:
            frame, problems = with_reading_lengths(self.table, frame, self.era)
            self.problems += problems
        elif "minutes" in given:
            self._check_length(frame, self.minutes(frame), "minutes")
        return frame

    def minutes(self, frame: pl.DataFrame) -> pl.Expr:
        """The length of each row that has been placed."""
        usual = self._market_minutes()
        if usual is None:
            usual = pl.when(pl.col("interval").is_null()).then(60).otherwise(self.era.interval_minutes)
        if self.has_dispatch:
            usual = pl.when(pl.col("dispatch").is_null()).then(usual).otherwise(_DISPATCH_MINUTES)
        may_differ = "minutes" in frame and (self.is_meter or self.has_dispatch)
        return _STATED.fill_null(usual) if may_differ else usual

    def _refuse(
        self, frame: pl.DataFrame, bad: pl.Expr, code: str, cause: str | pl.Expr, column: str
    ) -> None:
        rows = frame.filter(bad)
        if rows.is_empty():
            return
        if column in TIMESTAMPS:
            rows = rows.with_columns(in_pacific_time(pl.col(column)).dt.to_string("%Y-%m-%dT%H:%M%:z"))
        self.problems += refused(rows, code, cause, column)
        self.bad.append(rows[ROW])

    def _hour_cause(self) -> str:
        cause = f"{self.day} has the hours 1 to {self.count}"
        if self.count == 23:
            return f"{cause}; if these are the ISO's hours ending, with no 3, name the column hour_ending"
        return cause

    def _from_label(self, frame: pl.DataFrame) -> pl.DataFrame:
        label, hours = pl.col("hour_ending"), hours_by_label(self.day)
        cause = f"{self.day} has the hours ending 1 to {max(hours)}"
        if self.count == 23:
            skipped = min(set(range(1, 25)) - set(hours))
            zeros = (
                pl.col(name).fill_null(0) == 0 for name, dtype in frame.schema.items() if dtype.is_decimal()
            )
            frame = frame.filter(~pl.all_horizontal(label.eq_missing(skipped), *zeros))
            cause += f", without {skipped}: a row for it must hold only zeros"
        hour = label.replace_strict(hours, default=None, return_dtype=pl.Int32)
        self._refuse(frame, label.is_not_null() & hour.is_null(), _OUTSIDE, cause, "hour_ending")
        return self._fill(frame, "hour", hour, "hour_ending")

    def _from_timestamps(self, frame: pl.DataFrame, given: list[str]) -> pl.DataFrame:
        source, midnight, last = given[0], minute_of(day_start(self.day)), self.count * 60
        absent = [name for name in (*TIMESTAMPS, "minutes") if name not in frame]
        frame = frame.with_columns(pl.lit(None, pl.Int32).alias(name) for name in absent)
        if len(given) > 1:
            frame = self._with_stated_length(frame)
        stamp = pl.coalesce(_START, _END) - midnight
        inside = pl.coalesce(_START - midnight, _END - midnight - 1).is_between(0, last - 1)
        frame = frame.with_columns(_minute=pl.when(inside).then(stamp % 60).cast(pl.Int32))
        frame = frame.with_columns(_length=self._length(frame))
        length = step = pl.col("_length")
        if self.has_dispatch:
            step = pl.lit(_DISPATCH_MINUTES)
        lasts = _STATED.fill_null(step)
        frame = frame.with_columns(_since=pl.coalesce(_START, _END - lasts) - midnight)
        since = pl.col("_since")
        straddles = ((since < 0) & (since + lasts > 0)) | ((since < last) & (since + _STATED > last))
        cause = "its period straddles midnight, Pacific time, so it is in two trading days: split the row"
        self._refuse(frame, straddles, _OUTSIDE, cause, source)
        sound = ~straddles.fill_null(False)
        self._refuse(frame, ~inside & sound, _OUTSIDE, f"it is not in the trading day {self.day}", source)
        frame = frame.with_columns(_since=pl.when(inside & sound).then(since).cast(pl.Int32))
        frame = frame.with_columns(_minute=since % 60)
        if not self.is_meter and frame["minutes"].count():
            self._check_length(
                frame.filter(since.is_not_null()), length, given[-1] if "minutes" in absent else "minutes"
            )
        frame = self._fill(frame, "hour", since // 60 + 1, source)
        if self.has_dispatch:
            # The start of the settlement interval may stand beside either dispatch interval.
            late = pl.when(_MINUTE % 10 >= 5).then(2).otherwise(pl.col("dispatch").fill_null(1))
            frame = self._fill(frame, "dispatch", late, source)
        edge = source.removeprefix("interval_")
        off_grid = pl.format(f"it is not the {edge} of a period of {{}} minutes", step)
        self._refuse(frame, _MINUTE % step != 0, _OUTSIDE, off_grid, source)
        if "interval" not in self.table.names:
            return frame
        return self._fill(frame, "interval", pl.when(length < 60).then(_MINUTE // length + 1), source)

    def _with_stated_length(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Fills `minutes` from the two timestamps."""
        self._refuse(frame, _END <= _START, "bad_value", "it is not after the row's start", "interval_end")
        between = pl.when(_END > _START).then((_END - _START).clip(upper_bound=2**30))
        return self._fill(frame, "minutes", between, "interval_end")

    def _check_length(self, frame: pl.DataFrame, length: pl.Expr, column: str) -> None:
        wrong = length != _STATED
        if self.has_dispatch:
            length = pl.lit(f"{_DISPATCH_MINUTES} or {self.era.interval_minutes}")
            wrong = ~_STATED.is_in([_DISPATCH_MINUTES, self.era.interval_minutes])
        cause = pl.format(
            "the row lasts {} minutes, but one of its market and table lasts {}", _STATED, length
        )
        self._refuse(frame, wrong, "bad_value", cause, column)

    def _market_minutes(self) -> pl.Expr | None:
        """The length of each row, if its table or its market settles that."""
        if "interval" not in self.table.names:
            return pl.lit(60)
        if "market" not in self.table.names:
            return None
        lengths = (
            pl.when(pl.col("market") == market).then(minutes) for market, minutes in MARKET_MINUTES.items()
        )
        return pl.coalesce(*lengths)

    def _length(self, frame: pl.DataFrame) -> pl.Expr:
        """The minutes in each row's period, for rows that timestamps place."""
        if (fixed := self._market_minutes()) is not None:
            return fixed
        hourly = pl.lit(False)
        if self.table.column("interval").optional:
            if frame["interval"].count():
                hourly = pl.col("interval").is_null() & (_MINUTE == 0)
            elif self.is_meter and frame["minutes"].has_nulls():
                hourly = self._seemingly_hourly(frame)
            hourly = (_STATED == 60).fill_null(hourly)
        length = pl.when(hourly).then(60).otherwise(self.era.interval_minutes)
        return _STATED.fill_null(length) if self.is_meter else length

    def _seemingly_hourly(self, frame: pl.DataFrame) -> pl.Expr:
        """Taken as the era's interval, longer rows would leave most of each hour to be estimated."""
        owner = self.table.key[0]
        unsaid, first = _STATED.is_null(), pl.col(owner).is_first_distinct()
        several = pl.coalesce(_START, _END).n_unique().over(owner) > 1
        on_the_hour = (_MINUTE == 0).all().over(owner)
        hourly = unsaid & on_the_hour & (several | (_MINUTE == 0).all())
        cause = (
            "its readings all start on the hour, so they are read as hourly; a minutes column would say so"
        )
        self.problems += problems_in(
            frame.filter(hourly & first & (_MINUTE == 0)), "read_as_hourly", cause, owner
        )
        if self.era is NODAL:
            quarterly = unsaid & several & ~on_the_hour & (_MINUTE % 15 == 0).all().over(owner)
            cause = (
                "its readings all start on a quarter hour, so their length is ambiguous: give it in minutes"
            )
            self._refuse(frame, quarterly & first, "bad_value", cause, owner)
        return hourly

    def _fill(self, frame: pl.DataFrame, name: str, value: pl.Expr, source: str) -> pl.DataFrame:
        cause = pl.format(f"{source} gives {name} {{}}", value)
        self._refuse(frame, pl.col(name) != value, "bad_value", cause, name)
        return frame.with_columns(pl.col(name).fill_null(value.cast(pl.Int32)))
