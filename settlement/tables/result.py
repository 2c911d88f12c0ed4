"""What a settlement returns. These columns are also the stored format of a run."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal

import polars as pl

from settlement.core.errors import Problem
from settlement.core.period import Period
from settlement.core.rounding import MONEY_PLACES, PRICE_PLACES, QUANTITY_PLACES

QUANTITY = pl.Decimal(38, QUANTITY_PLACES)
PRICE = pl.Decimal(38, PRICE_PLACES)
MONEY = pl.Decimal(38, MONEY_PLACES)

_KEY_TYPES: dict[str, pl.DataType] = {
    "day": pl.Date(),
    "charge": pl.String(),
    "party": pl.String(),
    "resource": pl.String(),
    "location": pl.String(),
    "hour": pl.Int32(),
    "interval": pl.Int32(),
}
LINE_KEY = tuple(_KEY_TYPES)
POOL_KEY = ("charge", "day", "location", "hour", "interval")


def _schema(names: tuple[str, ...], **others: pl.DataType) -> pl.Schema:
    types = _KEY_TYPES | others
    return pl.Schema({name: types.get(name, pl.String()) for name in (*names, *others)})


LINES = _schema(LINE_KEY, quantity=QUANTITY, price=PRICE, amount=MONEY, billed=pl.Boolean())
# The pool of each split among parties. `basis` says what the weights measure.
ALLOCATIONS = _schema(POOL_KEY, pool=MONEY, total_weight=QUANTITY, basis=pl.String())
# An empty interval is the hourly price.
PUBLISHED_PRICES = _schema(("zone", "hour", "interval"), price=PRICE)
# `kind` is "meter" or "price". A price's `location` is its node, and its `resource` one that needed it.
ESTIMATES = _schema(("kind", "day", "party", "resource", "location", "hour", "interval", "note"))
# Each energy total by LMP component. "other" holds rounding, and prices given without components.
COMPONENTS = _schema(("party", "charge", "component"), amount=MONEY)
# What a day hands to its month.
VOLUMES = _schema(("day", "volume", "party", "resource", "location", "hour"), value=QUANTITY)

SCHEMAS = {
    "lines": LINES,
    "allocations": ALLOCATIONS,
    "published_prices": PUBLISHED_PRICES,
    "estimates": ESTIMATES,
    "components": COMPONENTS,
    "volumes": VOLUMES,
}


@dataclass(frozen=True)
class Result:
    """A day's or a month's settlement, or one family's part of a day."""

    period: Period
    lines: pl.DataFrame
    # The defaults are cloned, which is far quicker than building an empty frame.
    allocations: pl.DataFrame = field(default_factory=ALLOCATIONS.to_frame().clone)
    published_prices: pl.DataFrame = field(default_factory=PUBLISHED_PRICES.to_frame().clone)
    estimates: pl.DataFrame = field(default_factory=ESTIMATES.to_frame().clone)
    components: pl.DataFrame = field(default_factory=COMPONENTS.to_frame().clone)
    volumes: pl.DataFrame = field(default_factory=VOLUMES.to_frame().clone)
    # A day's has a row for each resource and interval, and a month's for each party and GMC component.
    determinants: pl.DataFrame = field(default_factory=pl.DataFrame().clone)
    warnings: tuple[Problem, ...] = ()
    # What each family left for neutrality to collect.
    residue: Mapping[str, Decimal] = field(default_factory=dict)
    # The charges that could not be produced, each with the reason.
    left_out: Mapping[str, str] = field(default_factory=dict)
