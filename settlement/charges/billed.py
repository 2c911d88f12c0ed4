"""A coordinator's `billed.<code>` charges, which bring each code to the amount on the ISO's statement."""

from collections.abc import Iterator
from decimal import Decimal
from functools import cache

import polars as pl

from settlement.charges import lines
from settlement.charges.charge import Charge, Family, Pool
from settlement.charges.daily.neutrality import EVERY_FAMILY
from settlement.charges.determinants.tables import PARTIES, RESOURCES, input_table
from settlement.charges.sharing import BASES, OWN_LINES, party_volumes, sharing_of
from settlement.charges.terms import (
    Distinct,
    Evaluation,
    Exists,
    Expression,
    InputTable,
    Key,
    Rows,
    Split,
    Sum,
    Term,
    q,
    when,
)
from settlement.charges.terms.evaluation import Built
from settlement.core.errors import each_of
from settlement.core.rounding import money
from settlement.tables.snapshot import Snapshot
from settlement.tariff.catalogue import BILLED, PASSED_ON

_SECTION = "Ours: a coordinator"


def _passed_on(snapshot: Snapshot, found: pl.DataFrame) -> pl.DataFrame:
    """The total of each charge, party and resource, with its code. The coordinator's own are left out."""
    codes = {name: each.code for name, each in snapshot.catalogue.items() if each.account == PASSED_ON}
    totals = found.filter("billed").group_by("charge", "party", "resource").agg(total=pl.sum("amount"))
    code = pl.col("charge").replace_strict(codes, default=None, return_dtype=pl.String)
    return totals.with_columns(code=code).drop_nulls("code").sort("charge", "party", "resource")


class _OurLines(Rows):
    def build(self, evaluation: Evaluation) -> Built:
        found = evaluation.settled_lines
        if found is None:
            found = lines.joined(evaluation, lines.settle_families(EVERY_FAMILY, evaluation)[0]).lines
        return _passed_on(evaluation.snapshot, found).cast({pl.String: pl.Categorical}), {}


class _Sharings(Rows):
    """Each code that leaves something to share, with the rule that `sharing_of` chooses for it."""

    def build(self, evaluation: Evaluation) -> Built:
        codes = sorted(evaluation.on(_UNEVEN).column("code"))
        others, volumes = evaluation.on(_CODE_PARTIES), party_volumes(evaluation)
        sums = pl.DataFrame(others.columns(["code", "party"])).with_columns(
            lines=others.number(_PARTYS_LINES).to_decimal()
        )
        chosen = evaluation.snapshot.table("pass_through")
        found = each_of(
            codes,
            lambda code: sharing_of(code, chosen, dict(sums.filter(code=code).drop("code").rows()), volumes),
        )
        rows = [(code, each.rule, each.measure) for code, each in zip(codes, found, strict=True)]
        schema = dict.fromkeys(("code", "default_rule", "measure"), pl.Categorical)
        return pl.DataFrame(rows, schema, orient="row"), {}


_STATEMENT = InputTable("statement", "code resource location hour interval")
_PASS_THROUGH = input_table("pass_through")
_OURS = _OurLines("our lines", ("code", "charge", "party", "resource"))
_OUR_LINES = Term("our_lines", _OURS, Key("total"), _SECTION, "The total of one charge's lines.")
_NAMES_NONE = Key("resource").is_missing()

_NAMED = Distinct("named resources", "code resource", _STATEMENT.where(~_NAMES_NONE), parents=[RESOURCES])
_DIFFERENCE = Term(
    "difference",
    _NAMED,
    Sum(_STATEMENT["amount"], _STATEMENT) - Sum(_OUR_LINES, _OURS),
    _SECTION,
    "The statement's rows of the code and resource, less our lines of them.",
)

_CODES = Distinct("codes", "code", _STATEMENT, _OURS)
_CODE_PARTIES = _CODES.join("parties of each code", PARTIES)
_OTHER_LINES = Sum(_OUR_LINES, _OURS, ~Exists(_NAMED))
_PARTYS_LINES = Term(
    "own_lines", _CODE_PARTIES, _OTHER_LINES, _SECTION, "The party's other lines of the code."
)
_POOL = Term(
    "pool",
    _CODES,
    Sum(_STATEMENT["amount"], _STATEMENT, _NAMES_NONE) - _OTHER_LINES,
    _SECTION,
    "The code's rows that name no resource, less our lines of the resources that its rows do not name.",
)
_UNEVEN = _CODES.where(_POOL.differs_from(0))
_SHARINGS = _Sharings("shared codes", ["code"])
_RULE = Term(
    "rule",
    _SHARINGS,
    _PASS_THROUGH["basis"].or_else(Key("default_rule")),
    _SECTION,
    "The code's row of `pass_through`; else the parties' own lines, if they have any; else flow.",
)
_MEASURE = Term("basis", _SHARINGS, Key("measure"), _SECTION, "What the weights measure.")


def _weight() -> Expression:
    weight = when(_PASS_THROUGH["party"].equals(Key("party")), 1)
    for basis, (volume, _) in reversed(BASES.items()):
        weight = when(_RULE.is_one_of(basis), volume, weight)
    return when(_RULE.is_one_of(OWN_LINES), abs(_PARTYS_LINES), weight)


_CANDIDATES = _SHARINGS.join("parties in each pool", PARTIES)
_CANDIDATES.in_line_order = True
_WEIGHT = Term("weight", _CANDIDATES, _weight(), _SECTION, "The party's weight.")
_TAKERS = _CANDIDATES.where(_WEIGHT > 0)
_TOTAL_WEIGHT = Term("total_weight", _SHARINGS, Sum(_WEIGHT, _TAKERS), _SECTION, "The weight of all parties.")
_SHARE = Term("share", _TAKERS, Split(_POOL, _WEIGHT, _TOTAL_WEIGHT), _SECTION, "The party's whole cents.")


class _Billed(Charge):
    def left_out(self, evaluation: Evaluation) -> str | None:
        if evaluation.estimate:
            return "an estimate passes no statement on"
        return None if evaluation.on(self.rows).height else "the statement and our lines do not differ"

    def applies(self, evaluation: Evaluation) -> bool:
        return not self.left_out(evaluation)


@cache
def _charges(name: str, code: str) -> tuple[Charge, Charge]:
    is_own = Key("code").is_one_of(code)
    takers, pools = _TAKERS.where(is_own), _SHARINGS.where(is_own)
    return (
        _Billed(
            Term(name, _NAMED.where(is_own), _DIFFERENCE, _SECTION, "Brings a resource to the statement.")
        ),
        _Billed(
            Term(name, takers, _SHARE, _SECTION, "Shares what the statement gives to no resource."),
            quantity=Term("quantity", takers, q(_WEIGHT), _SECTION, "The party's weight."),
            pool=Pool(pools, pools, _POOL, _TOTAL_WEIGHT, _MEASURE, ()),
        ),
    )


def _charges_of(snapshot: Snapshot) -> list[Charge]:
    known = (each for each in snapshot.catalogue.values() if each.family == BILLED)
    return [charge for each in known for charge in _charges(each.name, each.code)]


FAMILY = Family([], own_charges=_charges_of)


def unmatched_codes(snapshot: Snapshot, found: pl.DataFrame) -> Iterator[str]:
    """Words for each code whose lines do not add up to the statement in the snapshot."""
    ours = dict(_passed_on(snapshot, found).group_by("code").agg(pl.sum("total")).rows())
    stated = dict(snapshot.table("statement").group_by("code").agg(pl.sum("amount")).rows())
    for code in sorted({*ours, *stated}):
        lines_total, amount = (side.get(code, Decimal(0)) for side in (ours, stated))
        if lines_total != amount:
            yield f"the lines of {code} add up to {money(lines_total)}, and the statement has {money(amount)}"
