"""The pages on charges, terms, readings and parameters, from the engine's own definitions."""

from collections.abc import Iterable, Iterator
from datetime import date
from pathlib import Path

from settlement.charges import day, month
from settlement.charges.charge import Charge
from settlement.charges.daily.fee import fee_charge
from settlement.charges.terms import Expression, Term
from settlement.charges.volume import Volume
from settlement.tariff.catalogue import CATALOGUES, VERSIONS, ChargeType, Evidence, catalogue
from settlement.tariff.datafiles import read_csv
from settlement.tariff.eras import ERAS
from settlement.tariff.parameters import DEFINITIONS
from settlement.tariff.rules import Rules

# The current rules come first, with one fee to stand for all of a market's own.
_CATALOGUES = {
    Rules.CURRENT: catalogue(
        Rules.CURRENT, date.max, fees=[("<name>", "The fee's code", "the fee's description")]
    ),
    Rules.OF_2010: CATALOGUES[Rules.OF_2010],
}
_ORDER = [name for known in _CATALOGUES.values() for name in known]
CHARGES = sorted(
    [*day.CHARGES, fee_charge("<name>"), *month.CHARGES], key=lambda charge: _ORDER.index(charge.name)
)

_CHARGES = """\
# Charges

A positive amount is due to the ISO, and a negative one to the party. Formulas use the
[notation](settling.md#numbers) and the [terms](terms.md) that `settlement explain` shows. A charge marked
with a dagger (†) rests on one of our [readings](readings.md).

Each charge has a code under the [current rules](current-rules.md), under the rules of 2010, or under both.
Those of 2010 come from the sample invoice of SABP Appendix I where it has one, and are otherwise ours. A
market's `charge_codes` table overrides them."""

_CODES = """\
## Codes of the current rules

Codes from 9900 up are ours: the ISO's own for those charges could not be found. [Some charges of the ISO's
are not computed](limits.md)."""

_OTHER_CODES = """\
## Codes that we do not compute

Listings show these names. A statement's own `description` names any other code, and so does a row of
`charge_codes` with no `charge`. A code has up to five digits."""

_TERMS = """\
# Terms

The quantities and prices that [charges](charges.md) are built from. `table.column` is an input value, and
`name[key=value]` takes a value from another row. `sum` adds the rows that share the key of the row in hand.
A name that begins with `daily_` is the term of that name on each day of the month."""

_READINGS = """\
# Readings

Where the tariff text is misprinted, ambiguous or silent, an amount or a date rests on our reading of it.
This page lists those readings. [Parameters](parameters.md) say where a constant comes from outside the text,
[the current rules](current-rules.md) what they rest on, and [coverage](coverage.md) what serves each section.

## In a charge's formula

`settlement explain` marks each of these that a line depends on."""
_OTHER_READINGS = Path(__file__).parent / "fragments" / "readings.md"

_PARAMETERS = """\
# Parameters

A market's `parameters` table overrides these, with validity dates if it likes. `--set NAME=VALUE` overrides
one for a single command. A month takes those in force on its first day."""


def _own_terms(charge: Charge) -> list[Term]:
    """Those that belong to one charge, and are shown with it."""
    if charge.pool is None:
        return [charge.amount, *(term for term in (charge.quantity, charge.price) if term is not None)]
    weight = next(term for term in _named_by(charge.amount) if term.name == "weight")
    return [charge.amount, charge.pool.amount, weight, charge.pool.total_weight]


def _named_by(expression: Expression) -> Iterator[Term]:
    for operand in expression.operands:
        if isinstance(operand, Volume):
            yield operand.term
        elif isinstance(operand, Term):
            yield operand
        else:
            yield from _named_by(operand)


def shared_terms() -> list[Term]:
    own = {term for charge in CHARGES for term in _own_terms(charge)}
    found, pending = set(own), list(own)
    while pending:
        new = set(_named_by(pending.pop())) - found
        found |= new
        pending += new
    return sorted(found - own, key=lambda term: term.name)


def _page(*blocks: str) -> str:
    return "\n\n".join(blocks) + "\n"


def _table(header: str, rows: Iterable[Iterable[str]]) -> str:
    names = header.split(", ")
    return "\n".join(f"| {' | '.join(row)} |" for row in [names, ["---"] * len(names), *rows])


def _formulas(terms: Iterable[tuple[str, Term]]) -> str:
    lines = []
    for name, term in terms:
        first, *others = term.expression.formula().split("; ")
        lines += [f"{name} = {first}", *(f"{' ' * len(name)} | {case}" for case in others)]
    return "\n".join(["```", *lines, "```"])


def _entries(charge: Charge) -> dict[Rules, ChargeType]:
    """The definition's entry in each catalogue that has it."""
    return {
        rules: known[charge.name]
        for rules, known in _CATALOGUES.items()
        if charge.name in known and charge.rules in (None, rules)
    }


def _entry(charge: Charge, rules: Rules, known: ChargeType) -> str:
    named = f"{known.code}, {known.description}"
    if rules is Rules.CURRENT:
        return "\n".join(
            f"- Current rules, from {each.first}: {each.code}, {each.description}. {each.evidence_words}"
            for each in VERSIONS[rules].get(charge.name, [known])
        )
    eras = [era for era in ERAS if known.first <= era.first <= known.last and charge.era in (None, era)]
    when = "all eras" if len(eras) == len(ERAS) else " and ".join(f"`{era}`" for era in eras)
    return f"- Rules of 2010, in {when}: {named}. The code is {known.code_evidence.words}."


def _charge(charge: Charge) -> Iterator[str]:
    entries, amount = _entries(charge), charge.amount
    period = "month" if any(known.monthly for known in entries.values()) else "day"
    keys = ", ".join(f"`{key}`" for key in charge.line_keys if key != "day")
    scope = " It needs the whole market." if charge.market_only else ""
    yield f"### `{charge.name}`{' †' if amount.reading else ''}"
    yield f"{amount.description}{scope} {amount.section}. Each {period}, by {keys}."
    yield "\n".join(_entry(charge, rules, known) for rules, known in entries.items())
    yield _formulas(("amount" if term is amount else term.name, term) for term in _own_terms(charge))
    if charge.pool is None and " where " in str(charge.rows):
        yield f"On `{charge.rows}`."


def _codes() -> str:
    rows = (
        [known.code, f"`{name}`", known.description, known.evidence.words, known.code_evidence.words]
        for name, known in sorted(CATALOGUES[Rules.CURRENT].items(), key=lambda item: item[1].code)
    )
    return _table("code, charge, description, the rule is, the code is", rows)


def _other_codes() -> str:
    rows = (
        [row["code"], row["description"], Evidence(row["evidence"]).words]
        for row in read_csv("other_codes.csv")
    )
    return _table("code, name, the code is", rows)


def charges() -> str:
    families: dict[str, list[Charge]] = {}
    for charge in CHARGES:
        families.setdefault(charge.name.partition(".")[0], []).append(charge)
    blocks = [_CHARGES, " · ".join(f"[{family}](#{family})" for family in families), _CODES, _codes()]
    blocks += [_OTHER_CODES, _other_codes()]
    for family, members in families.items():
        blocks += [f"## {family}", *(block for charge in members for block in _charge(charge))]
    return _page(*blocks)


def terms() -> str:
    blocks = [_TERMS]
    for term in shared_terms():
        keys = f" By {', '.join(term.rows.keys)}." if term.rows.keys else ""
        blocks += [f"### `{term.name}`", f"{term.description} {term.section}.{keys}"]
        blocks.append(_formulas([(term.name, term)]))
    return _page(*blocks)


def readings() -> str:
    by_reading: dict[str, list[Term]] = {}
    for term in [*(charge.amount for charge in CHARGES), *shared_terms()]:
        if term.reading:
            by_reading.setdefault(term.reading, []).append(term)
    rows = ([_names(found), found[0].section, reading] for reading, found in by_reading.items())
    others = _OTHER_READINGS.read_text(encoding="utf-8").strip()
    return _page(_READINGS, _table("charge or term, tariff, reading", rows), others)


def _names(terms: list[Term]) -> str:
    if len(terms) > 3:
        return f"`{terms[0].name.partition('.')[0]}.*`"
    return ", ".join(f"`{term.name}`" for term in terms)


def parameters() -> str:
    rows = (
        [
            f"`{name}`",
            "; ".join(f"{value} from {first}" for first, value in known.dated) or known.value or "none",
            known.section,
            known.description,
        ]
        for name, known in DEFINITIONS.items()
    )
    return _page(_PARAMETERS, _table("name, built in, tariff, meaning", rows))
