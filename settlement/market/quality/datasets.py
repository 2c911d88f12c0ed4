"""What a suite can judge: each input table, with a few derived columns, and summaries across tables."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import polars as pl

from settlement.core.columns import inverse
from settlement.market.quality import summaries
from settlement.tables import TABLES
from settlement.tables.day import MARKET_MINUTES
from settlement.tables.schema import Section, Table
from settlement.tables.snapshot import Snapshot
from settlement.tariff.eras import ERAS, ZONAL, Era


@dataclass(frozen=True)
class Derived:
    """A column worked out for the suites. A failure points at `source`, the cell that a user can correct."""

    source: str
    expression: Callable[[Snapshot], pl.Expr]


@dataclass(frozen=True)
class Dataset:
    """`key` says which row is meant. `in_file` are the columns that a user will find in the row's file."""

    name: str
    rows: Callable[[Snapshot], pl.DataFrame]
    key: Sequence[str]
    measures: Sequence[str]
    in_file: Sequence[str] = ()
    derived: Mapping[str, Derived] = field(default_factory=dict)
    sections: Sequence[Section] = (Section.DAY,)
    eras: Sequence[Era] = ERAS

    @property
    def columns(self) -> list[str]:
        return [*self.key, *self.measures, *self.derived]

    def belongs_to(self, snapshot: Snapshot) -> bool:
        own = Section.MONTH if snapshot.period.is_month else Section.DAY
        return snapshot.era in self.eras and bool({own, Section.REFERENCE} & set(self.sections))

    def with_derived(self, rows: pl.DataFrame, snapshot: Snapshot, wanted: Sequence[str]) -> pl.DataFrame:
        """Adds to its rows those derived columns that are wanted."""
        derived = {name: each.expression(snapshot) for name, each in self.derived.items() if name in wanted}
        # Lazily, so that what several of them share is worked out once.
        return rows.lazy().with_columns(**derived).collect(engine="in-memory") if derived else rows


def _of_resource(snapshot: Snapshot, column: str) -> pl.Expr:
    resources = snapshot.table("resources")
    values = resources[column].cast(pl.Float64) if column == "pmax_mw" else resources[column]
    # By the id's number, which is several times quicker than by its name. The last slot is for any other id.
    numbers = resources["resource"].to_physical()
    last = max(numbers.to_list(), default=-1) + 1
    return pl.lit(values[inverse(numbers, last + 1)]).gather(pl.col("resource").to_physical().clip(0, last))


def _metered_mw(_: Snapshot) -> pl.Expr:
    return pl.col("mwh").cast(pl.Float64) * 60 / pl.col("minutes")


def _percent_of_pmax(average_mw: Callable[[Snapshot], pl.Expr], source: str = "mwh") -> Derived:
    def percent(snapshot: Snapshot) -> pl.Expr:
        # Below a megawatt, a meter's noise would be many times Pmax.
        return (100 * average_mw(snapshot) / _of_resource(snapshot, "pmax_mw").clip(1)).round(1)

    return Derived(source, percent)


def _mw_without_pmax(snapshot: Snapshot) -> pl.Expr:
    return pl.when(_of_resource(snapshot, "pmax_mw").is_null()).then(_metered_mw(snapshot))


def _scheduled_mw(_: Snapshot) -> pl.Expr:
    minutes = pl.col("market").replace_strict(MARKET_MINUTES, return_dtype=pl.Int32)
    return pl.col("mwh").cast(pl.Float64) * 60 / minutes


def _components_miss(_: Snapshot) -> pl.Expr:
    """Empty unless energy, congestion and loss are all given."""
    parts = pl.col("energy") + pl.col("congestion") + pl.col("loss") + pl.col("ghg").fill_null(0)
    return pl.col("lmp") - parts


_KIND = Derived("resource", lambda snapshot: _of_resource(snapshot, "kind"))
_AWARDED = {"percent_of_pmax": _percent_of_pmax(lambda _: pl.col("mw").cast(pl.Float64), "mw")}
_DERIVED = {
    "meter": {
        "kind": _KIND,
        "average_mw": Derived("mwh", _metered_mw),
        "percent_of_pmax": _percent_of_pmax(_metered_mw),
        "mw_without_pmax": Derived("mwh", _mw_without_pmax),
    },
    "schedules": {
        "kind": _KIND,
        "average_mw": Derived("mwh", _scheduled_mw),
        "percent_of_pmax": _percent_of_pmax(_scheduled_mw),
    },
    "as_awards": _AWARDED,
    "capacity_awards": _AWARDED,
    "lmps": {"components_miss": Derived("lmp", _components_miss)},
}


def _table(table: Table) -> Dataset:
    # A meter row's length is seldom needed to say which row is meant.
    key = [name for name in table.key if name != "minutes"]
    return Dataset(
        table.name,
        lambda snapshot: snapshot.table(table.name),
        key=key,
        measures=[name for name in table.names if name not in key],
        in_file=table.names,
        derived=_DERIVED.get(table.name, {}),
        sections=table.sections,
        eras=table.eras,
    )


DATASETS = {
    dataset.name: dataset
    for dataset in (
        *(_table(table) for table in TABLES.values() if table.sections),
        Dataset(
            "schedule_balance",
            summaries.schedule_balance,
            key=("party", "market", "hour"),
            measures=("surplus_mwh",),
            eras=ZONAL,
        ),
        Dataset(
            "meter_directions",
            summaries.meter_directions,
            key=("resource",),
            measures=("scheduled_hours", "opposed_hours", "percent_opposed"),
        ),
        Dataset(
            "load_totals",
            summaries.load_totals,
            key=("resource",),
            measures=("scheduled_mwh", "metered_mwh", "percent_of_schedule"),
        ),
    )
}
