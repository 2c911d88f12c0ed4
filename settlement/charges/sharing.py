"""Shares an amount of the ISO's bill that names no resource among the parties behind one statement."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

import polars as pl

from settlement.charges.determinants import demand
from settlement.charges.determinants.tables import PARTIES
from settlement.charges.lines import frame_of
from settlement.charges.terms import Evaluation, Key
from settlement.core.columns import row_numbers
from settlement.core.errors import InputError, Problem
from settlement.core.rounding import cents, dollars, split
from settlement.tables.result import QUANTITY
from settlement.tables.schema import FILE, ROW

# Two rules that are no volume: all to the party named, and by each party's own lines of the code.
ONE_PARTY, OWN_LINES = "party", "lines"
_FLOW = "flow"
BASES = {
    "demand": (demand.DEMAND, "metered demand"),
    "demand_exports": (demand.DEMAND_AND_EXPORTS, "metered demand and exports"),
    "exports": (demand.EXPORTS, "exports"),
    "supply": (demand.METERED_SUPPLY, "metered supply"),
    _FLOW: (demand.METERED_FLOW, "metered energy in either direction"),
}
_VOLUMES = pl.Schema({"party": pl.String()} | dict.fromkeys(BASES, QUANTITY))


@dataclass(frozen=True)
class Sharing:
    """How one code is shared on one day."""

    # A fee's basis, ONE_PARTY or OWN_LINES.
    rule: str
    # Of each party that takes a share.
    weights: Mapping[str, Decimal]
    # The row of `pass_through` that chose the rule, if one did.
    file: str | None = None
    row: int | None = None

    def split(self, amount: Decimal) -> dict[str, Decimal]:
        return {party: dollars(share) for party, share in split(cents(amount), self.weights).items()}

    @property
    def measure(self) -> str:
        """What the weights measure."""
        others = {OWN_LINES: "the size of each party's own lines", ONE_PARTY: "all to one party"}
        return others.get(self.rule) or BASES[self.rule][1]

    @property
    def words(self) -> str:
        """Ends the sentence "It is shared ..."."""
        if self.rule in BASES:
            how = f"by each party's {BASES[self.rule][1]}"
        else:
            how = "by the size of each party's own lines" if self.rule == OWN_LINES else "with no other party"
        return f"{how}, as {self.file} says in row {self.row}" if self.file else how


def party_volumes(evaluation: Evaluation) -> pl.DataFrame:
    """A row for each party, with the day's MWh of each basis."""
    parties = evaluation.on(PARTIES)
    columns = {"party": Key("party"), **{name: term for name, (term, _) in BASES.items()}}
    return frame_of(_VOLUMES, parties, row_numbers(parties.height), columns)


def sharing_of(
    code: str, pass_through: pl.DataFrame, own_lines: Mapping[str, Decimal], volumes: pl.DataFrame
) -> Sharing:
    """The first rule that applies: the code's row of `pass_through`, the parties' own lines, or flow.

    `own_lines` has each party's sum of our lines of the code, without those of the resources that the
    statement's rows of it name. `volumes` is from `party_volumes`. Raises InputError if nobody has a weight.
    """
    chosen = pass_through.filter(pl.col("code") == code).select("basis", "party", FILE, ROW).rows()
    rule, party, file, row = (
        chosen[0] if chosen else (OWN_LINES if any(own_lines.values()) else _FLOW, None, None, None)
    )
    if rule == ONE_PARTY:
        if party is None:
            cause = f"code {code} goes to one party, so the row must name it"
            raise InputError([Problem("missing_value", cause, file, row, "party")])
        weights = {party: Decimal(1)}
    elif rule == OWN_LINES:
        weights = {party: abs(amount) for party, amount in own_lines.items()}
    else:
        weights = dict(volumes.select("party", rule).rows())
    if not (takers := {party: weight for party, weight in sorted(weights.items()) if weight > 0}):
        cause = (
            f"code {code} cannot be shared, as no party has any {BASES[rule][1]}: "
            "give it another basis, or a party, in `pass_through`"
        )
        raise InputError([Problem("nothing_to_split_on", cause, file, row)])
    return Sharing(rule, takers, file, row)
