"""A statement's data (SABP 4): one party's part of one run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import polars as pl

from settlement.core.errors import Problem
from settlement.core.period import Period, Stage
from settlement.render.customer import ISO, Customer, Issuer
from settlement.tables.result import ALLOCATIONS, COMPONENTS, ESTIMATES
from settlement.tariff.catalogue import ChargeType


@dataclass(frozen=True)
class StageBefore:
    """The statement that this one follows. `lines` is empty if the party had none."""

    stage: Stage
    run: str
    lines: pl.DataFrame


@dataclass(frozen=True)
class Statement:
    """The frames have the schemas of `Result`, and hold only the party's rows, but for `allocations`."""

    customer: Customer
    period: Period
    stage: Stage
    run: str
    # An estimate has none.
    dispute_deadline: date | None
    date: date
    catalogue: Mapping[str, ChargeType]
    lines: pl.DataFrame
    # The ISO's name for it, such as T+9B. The rules of 2010 give none.
    version: str | None = None
    before: StageBefore | None = None
    # The whole run's. Only the pools that the party shares in are shown.
    allocations: pl.DataFrame = field(default_factory=ALLOCATIONS.to_frame)
    estimates: pl.DataFrame = field(default_factory=ESTIMATES.to_frame)
    components: pl.DataFrame = field(default_factory=COMPONENTS.to_frame)
    left_out: Mapping[str, str] = field(default_factory=dict)
    # What was settled with a stand-in for missing input, beyond `estimates`.
    stand_ins: Sequence[Problem] = ()
    issuer: Issuer = ISO
    # What a coordinator passes on: the whole run's `rows` and `stated` amount, by `code` and `resource`.
    stated: pl.DataFrame = field(default_factory=pl.DataFrame)
