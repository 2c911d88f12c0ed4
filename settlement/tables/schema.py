"""What a table is. Readers, checks, templates and the docs all work from these definitions."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from decimal import Decimal
from enum import Enum, StrEnum
from functools import cached_property

import polars as pl

from settlement.core.columns import no_rows
from settlement.core.rounding import MONEY_PLACES, PRICE_PLACES, QUANTITY_PLACES
from settlement.tariff.eras import ERAS, Era
from settlement.tariff.rules import Rules

FILE = "_file"
ROW = "_row"


class Kind(Enum):
    ID = "id"
    TEXT = "text"
    FLAG = "flag"
    INTEGER = "integer"
    DATE = "date"
    INSTANT = "timestamp"
    QUANTITY = "quantity"
    PRICE = "price"
    MONEY = "money"


class Section(StrEnum):
    """The folders of a market that hold tables."""

    REFERENCE = "reference"
    DAY = "days"
    MONTH = "months"


_PLACES = {Kind.QUANTITY: QUANTITY_PLACES, Kind.PRICE: PRICE_PLACES, Kind.MONEY: MONEY_PLACES}
_TYPES: dict[Kind, pl.DataType] = {
    Kind.ID: pl.Categorical(),
    Kind.TEXT: pl.String(),
    Kind.FLAG: pl.Boolean(),
    Kind.INTEGER: pl.Int32(),
    Kind.DATE: pl.Date(),
    # Minutes since 1970.
    Kind.INSTANT: pl.Int64(),
}


def is_percentage(name: str) -> bool:
    """A column's name ends in its unit."""
    return name.endswith(("_pct", "_percent"))


@dataclass(frozen=True)
class Column:
    """An optional column may be absent or empty. `refers` names the reference table that lists its ids.

    A `mixed` column is text in which numbers and dates, however they were written, are respelt plainly.
    """

    name: str
    kind: Kind
    doc: str
    _: KW_ONLY
    key: bool = False
    optional: bool = False
    choices: Sequence[str] = ()
    minimum: Decimal | int | None = None
    maximum: Decimal | int | None = None
    places: int | None = None
    refers: str | None = None
    mixed: bool = False
    # Other headers that it goes by, such as the ISO's.
    also: Sequence[str] = ()

    @property
    def is_number(self) -> bool:
        return self.kind in _PLACES

    @property
    def scale(self) -> int:
        """The decimal places that a value is rounded to as it is read."""
        return _PLACES.get(self.kind, 0) if self.places is None else self.places

    @cached_property
    def dtype(self) -> pl.DataType:
        if self.is_number:
            return pl.Decimal(38, self.scale)
        return pl.Categorical() if self.choices else _TYPES[self.kind]


@dataclass(frozen=True)
class Table:
    """A table with no `sections` is not a file of a market. `saved_as` is its file's name, if another."""

    name: str
    doc: str
    columns: Sequence[Column]
    _: KW_ONLY
    sections: Sequence[Section] = ()
    eras: Sequence[Era] = ERAS
    # The rules that use it, if only one set does.
    rules: Rules | None = None
    participant_only: bool = False
    # False for a table that bears on no line of the ISO's, which a snapshot holds only if it is asked to.
    in_bill: bool = True
    saved_as: str | None = None
    # False for one that moves no line of the ISO's bill, so that changing it puts no run out of date.
    in_digest: bool = True

    @property
    def stem(self) -> str:
        return self.saved_as or self.name

    def is_used_by(self, rules: Rules) -> bool:
        return self.rules in (None, rules)

    @cached_property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @cached_property
    def key(self) -> list[str]:
        return [column.name for column in self.columns if column.key]

    @property
    def dated(self) -> bool:
        """Rows of a dated table may share a key, so long as their dates do not overlap."""
        return {"valid_from", "valid_to"} <= set(self.names)

    @property
    def schema(self) -> pl.Schema:
        types = {column.name: column.dtype for column in self.columns}
        return pl.Schema(types | {FILE: pl.Categorical(), ROW: pl.Int32()})

    def column(self, name: str) -> Column:
        return self.columns[self.names.index(name)]

    def empty(self) -> pl.DataFrame:
        return self._empty.clone()

    @cached_property
    def _empty(self) -> pl.DataFrame:
        return no_rows(self.schema)


VALIDITY = (
    Column("valid_from", Kind.DATE, "The row's first trading day; empty for open", optional=True),
    Column("valid_to", Kind.DATE, "The row's last trading day; empty for open", optional=True),
)
