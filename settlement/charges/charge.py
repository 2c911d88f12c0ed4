"""What a charge is, and the two plain kinds: a quantity at a price, and an amount worked out whole."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property
from typing import TypedDict, Unpack

from settlement.charges.checks import Check
from settlement.charges.terms import Evaluation, Expression, InputTable, Key, Rows, Sum, Term, c, valued
from settlement.tables.result import LINE_KEY
from settlement.tables.snapshot import Snapshot
from settlement.tariff.eras import Era
from settlement.tariff.rules import Rules


class Options(TypedDict, total=False):
    """What any kind of charge may also say. Each is a field of `Charge`, except `reading`."""

    reading: str | None
    era: Era
    rules: Rules
    needs: Sequence[InputTable]
    only_if: Callable[[Evaluation], bool]
    market_only: bool
    keys: Mapping[str, Expression | None]
    billed: Expression


@dataclass(frozen=True, eq=False)
class Pool:
    """What a charge that is split among parties shares out."""

    # The pools that hold any money.
    rows: Rows
    # This charge's rows of `allocations`.
    published: Rows
    amount: Term
    total_weight: Term
    basis: Term
    checks: Sequence[Check]


@dataclass(frozen=True, eq=False)
class Charge:
    """A line for each row of `amount` that is not zero."""

    amount: Term
    quantity: Term | None = None
    price: Term | None = None
    pool: Pool | None = None
    # The catalogue has a charge's dates. These two only choose among several definitions of one name.
    era: Era | None = None
    rules: Rules | None = None
    # With none of these tables, the charge has no lines and is not computed.
    needs: Sequence[InputTable] = ()
    only_if: Callable[[Evaluation], bool] | None = None
    market_only: bool = False
    # The line's key columns that its rows do not have under the same name. None leaves one empty.
    keys: Mapping[str, Expression | None] = field(default_factory=dict)
    # Where this is false, the line is advisory.
    billed: Expression | None = None

    @property
    def name(self) -> str:
        return self.amount.name

    @property
    def rows(self) -> Rows:
        return self.amount.rows

    @property
    def quantities(self) -> Term:
        """The quantity on each of its rows, even one whose amount rounds to zero."""
        if self.quantity is None:
            raise TypeError(f"{self.name} has no quantity")
        return self.quantity

    @property
    def line_keys(self) -> dict[str, Expression]:
        """The key columns that its lines fill, besides `charge`."""
        filled = {"day", "party", *self.rows.keys, *self.keys}
        keys = {name: self.keys.get(name, Key(name)) for name in LINE_KEY if name in filled}
        return {name: key for name, key in keys.items() if key is not None}

    def total(self, **keys: Expression) -> Expression:
        """The sum of its billed lines that have the key of the row in hand."""
        own = {name: key for name, key in self.keys.items() if key is not None}
        return Sum(self.amount, self.rows, self.billed, **own | keys)

    @cached_property
    def billed_total(self) -> Expression:
        """`total` as one expression, which a trace then computes once."""
        return self.total()

    def is_in_force(self, evaluation: Evaluation) -> bool:
        """Whether the period's rules have this definition on the period's first day."""
        known = evaluation.snapshot.catalogue.get(self.name)
        is_dated = known is not None and known.is_in_force(evaluation.period.first)
        return is_dated and self.era in (None, evaluation.era) and self.rules in (None, evaluation.rules)

    def left_out(self, evaluation: Evaluation) -> str | None:
        """Why a participant cannot have these lines, if it cannot."""
        if evaluation.parameters.whole_market or not self._is_assessed(evaluation):
            return None
        if self.market_only:
            return "it needs the whole market"
        if self.pool and not evaluation.has("allocations"):
            return "it is a share of a market-wide pool, and no `allocations` table was given"
        return None

    def applies(self, evaluation: Evaluation) -> bool:
        if not self._is_assessed(evaluation) or self.left_out(evaluation):
            return False
        if self.pool and not evaluation.parameters.whole_market:
            return evaluation.on(self.pool.published).height > 0
        return not self.needs or evaluation.has(*(table.name for table in self.needs))

    def _is_assessed(self, evaluation: Evaluation) -> bool:
        return self.is_in_force(evaluation) and (self.only_if is None or self.only_if(evaluation))


class Residue(Enum):
    """Where a daily family's residue goes: what its lines collect beyond what they pay."""

    NEUTRALITY = auto()
    # It allocates its own cost, and a run fails if it leaves a cent.
    NONE = auto()
    # The offsets return it, so these families leave none between them. Without offsets, neutrality does.
    OFFSETS = auto()
    # The ISO keeps it.
    REVENUE = auto()


@dataclass(frozen=True)
class Family:
    """The charges that share the name before the dot, and the warnings that go with them."""

    charges: Sequence[Charge]
    checks: Sequence[Check] = ()
    residue: Residue = Residue.NEUTRALITY
    # The charges that a market's input defines.
    own_charges: Callable[[Snapshot], Sequence[Charge]] = lambda _: ()

    def defined(self, snapshot: Snapshot) -> list[Charge]:
        return [*self.charges, *self.own_charges(snapshot)]

    def in_force(self, evaluation: Evaluation) -> list[Charge]:
        return self._those(evaluation, lambda charge, day: charge.is_in_force(day))

    def applying(self, evaluation: Evaluation) -> list[Charge]:
        return self._those(evaluation, lambda charge, day: charge.applies(day))

    def _those(self, evaluation: Evaluation, holds: Callable[[Charge, Evaluation], bool]) -> list[Charge]:
        return [
            *evaluation.agreed(
                lambda day: tuple(each for each in self.defined(day.snapshot) if holds(each, day))
            )
        ]


def lump(
    name: str, rows: Rows, amount: Expression, section: str, description: str, **options: Unpack[Options]
) -> Charge:
    term = Term(name, rows, amount, section, description, reading=options.get("reading"))
    return Charge(term, **{key: value for key, value in options.items() if key != "reading"})  # type: ignore[arg-type]


def priced(
    name: str,
    rows: Rows,
    section: str,
    description: str,
    *,
    quantity: Expression,
    price: Expression,
    **options: Unpack[Options],
) -> Charge:
    """A charge whose amount is a quantity times a price, so that anyone can check its lines."""
    line_quantity = Term("quantity", rows, quantity, section, "The line's quantity.")
    line_price = Term("price", rows, price, section, "The line's price.")
    charge = lump(name, rows, c(valued(line_quantity, line_price)), section, description, **options)
    return replace(charge, quantity=line_quantity, price=line_price)


def given(name: str, table: InputTable, section: str, description: str) -> Charge:
    """The amounts of a table, each with its reason as the line's location."""
    return lump(
        name, table, table["amount"], section, description, keys={"location": Key("reason")}, needs=[table]
    )
