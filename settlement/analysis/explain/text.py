"""An explanation as text to read, and as a table."""

import re
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

import polars as pl

from settlement.analysis.explain.explanation import Explanation
from settlement.charges.trace.drawing import Drawing, label, sources_text, wrap
from settlement.charges.trace.steps import value_text
from settlement.core.clock import hours_in, local_start
from settlement.core.rounding import money, p, rounded
from settlement.tables.result import LINE_KEY
from settlement.tables.selection import key_text
from settlement.tariff.catalogue import CONTRACT, OWN, PASSED_ON
from settlement.tariff.rules import Rules

WIDTH = 120
_FUNCTIONS = {
    "c": "c(x) rounds to the cent",
    "p": "p(x) rounds to 5 decimals",
    "q": "q(x) rounds to 6 decimals",
    "spread": "spread(x, n)[k] is the kth of n near-equal parts of x",
    "split": "split gives whole cents, and the odd ones to the largest remainders",
}


def as_text(explanation: Explanation, width: int = WIDTH, *, describe: bool = False) -> str:
    """Draws an explanation. With `describe`, each term also says in words what it is."""
    tree = Drawing(explanation.tree, width, describe)
    drawn = list(tree.draw(explanation.tree))
    notes = [f"R{number}: {reading}" for number, reading in enumerate(tree.readings, 1)]
    if notes:
        notes.insert(0, "Our readings, where the tariff is misprinted, ambiguous or silent:")
    formulas = " ".join(step.formula for _, step in explanation.tree.walk())
    if used := [words for name, words in _FUNCTIONS.items() if re.search(rf"\b{name}\(", formulas)]:
        notes.insert(0, "; ".join(used) + ".")

    def wrapped(paragraphs: Sequence[str]) -> list[str]:
        return [line for text in paragraphs for line in wrap(text, width, "    ")]

    blocks = (wrapped(heading(explanation)), drawn, wrapped(notes), wrapped(conclusion(explanation)))
    return "\n\n".join("\n".join(block) for block in blocks if block)


def steps_of(explanation: Explanation) -> pl.DataFrame:
    """The tree as a table, from the top down. `value` is exact text."""
    rows = [
        {
            "depth": depth,
            "kind": step.kind.value,
            "name": label(step),
            "value": None if step.value is None else value_text(step.value),
            "formula": step.formula,
            "with_values": step.worked,
            "since": " and ".join(step.since),
            "section": step.section,
            "estimated": step.estimated,
            "source": ", ".join(filter(None, (step.note, sources_text(step.sources)))),
            "description": step.description,
            "reading": step.reading,
        }
        for depth, step in explanation.tree.walk()
    ]
    types = {"depth": pl.Int32, "estimated": pl.Boolean}
    frame = pl.DataFrame(rows, {name: types.get(name, pl.String) for name in rows[0]})
    return frame.with_columns(pl.col(pl.String).replace("", None))


def heading(explanation: Explanation) -> list[str]:
    line, charge = explanation.line, explanation.charge
    key = key_text({name: line[name] for name in LINE_KEY if name != "charge"})
    if line["hour"] and hours_in(line["day"]) != 24:
        # When the clocks change, the hour's number no longer tells the time.
        key += f" (the hour from {local_start(line['day'], line['hour']):%H:%M %Z})"
    # Under the rules of 2010, each step's tariff section and reading say what it rests on.
    evidence = (
        [charge.evidence_words] if explanation.rules is Rules.CURRENT and charge.account != CONTRACT else []
    )
    return [
        f"{charge.name} ({charge.code}): {charge.description}",
        key,
        explanation.tree.description,
        *evidence,
    ]


def conclusion(explanation: Explanation) -> list[str]:
    line, share, said = explanation.line, explanation.share, []
    amount: Decimal = line["amount"]
    if any(step.estimated for _, step in explanation.tree.walk()):
        said.append("This amount rests on estimates, which stand in for missing meter data or prices.")
    elif any(step.maybe_estimated for _, step in explanation.tree.walk()):
        said.append("The day has estimates, on which a folded sum may rest.")
    if (
        share
        and isinstance(share.pool, Decimal)
        and isinstance(share.total_weight, Decimal)
        and share.total_weight
    ):
        pool, total = Fraction(share.pool), Fraction(share.total_weight)
        said.append(
            f"A pool of {money(pool)} is shared by {share.basis}, at a user rate of {p(pool / total)}."
        )
        said.append(
            f"{line['party']} has {value_text(line['quantity'])} of {value_text(share.total_weight)}, "
            f"or {rounded(Fraction(line['quantity']) * 100 / total, 2)}%."
        )
    if not amount:
        verdict = "Nothing is due, so there is no line"
    elif not line["billed"]:
        verdict = "Advisory, and not billed"
    elif explanation.charge.account == CONTRACT:
        verdict = "Due to the counterparty" if amount > 0 else f"Due to {line['party']}"
    elif explanation.charge.account in (PASSED_ON, OWN):
        verdict = f"Due {'from' if amount > 0 else 'to'} {line['party']}"
    else:
        verdict = "Due to the ISO" if amount > 0 else f"Due to {line['party']}"
    priced = f"{line['quantity']} at {line['price']} = " if line["price"] is not None else ""
    return [*said, f"{verdict}: {priced}{amount}"]
