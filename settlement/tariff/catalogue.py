"""Each charge's dates, code, words on statements and evidence, under each set of rules."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from enum import StrEnum

from settlement.tariff.datafiles import read_csv
from settlement.tariff.rules import CURRENT_FROM, Rules

# The family of the charges that a market defines in its `fees` table, and their `invoice_kind`.
FEE = "fee"


class Evidence(StrEnum):
    """What a charge's rule, or its code, rests on."""

    TARIFF = "tariff"
    ISO_DOCUMENT = "iso_document"
    UNCHECKED = "unchecked"
    READING = "reading"
    OURS = "ours"
    USER = "user"

    @property
    def words(self) -> str:
        return _EVIDENCE_WORDS[self]


_EVIDENCE_WORDS = {
    Evidence.TARIFF: "from the tariff text of 2002 to 2010",
    Evidence.ISO_DOCUMENT: "from an ISO document",
    Evidence.UNCHECKED: "unchecked against any ISO document",
    Evidence.READING: "our reading",
    Evidence.OURS: "ours, not the ISO's",
    Evidence.USER: "the market's own",
}


@dataclass(frozen=True)
class ChargeType:
    name: str
    code: str
    description: str
    # market, gmc, fee, ferc_fee or refund.
    invoice_kind: str
    monthly: bool
    # The first and the last trading day on which it may have lines.
    first: date
    last: date
    evidence: Evidence
    code_evidence: Evidence
    # Where a part of the rule rests on something else, or the ISO is known to differ.
    evidence_note: str = ""

    @property
    def family(self) -> str:
        return self.name.partition(".")[0]

    @property
    def evidence_words(self) -> str:
        """What the rule and the code rest on, as sentences."""
        marks = f"The rule is {self.evidence.words}. The code is {self.code_evidence.words}."
        return f"{marks} {self.evidence_note}".rstrip()


Catalogue = Mapping[str, ChargeType]


def _charge_type(row: Mapping[str, str]) -> ChargeType:
    return ChargeType(
        row["name"],
        row["code"],
        row["description"],
        row["invoice_kind"],
        monthly=row["period"] == "month",
        first=date.fromisoformat(row["first"]),
        last=date.fromisoformat(row["last"]) if row["last"] else date.max,
        evidence=Evidence(row["evidence"]),
        code_evidence=Evidence(row["code_evidence"]),
        evidence_note=row["evidence_note"],
    )


CATALOGUES: Mapping[Rules, Catalogue] = {
    rules: {row["name"]: _charge_type(row) for row in read_csv(f"charges_{rules}.csv")} for rules in Rules
}
CHARGE_NAMES = tuple(dict.fromkeys(name for charges in CATALOGUES.values() for name in charges))


def daily_families(rules: Rules) -> list[str]:
    """Neutrality is not among them: it closes the day after them all."""
    families = [charge.family for charge in CATALOGUES[rules].values() if not charge.monthly]
    families += [FEE] if rules is Rules.CURRENT else []
    return [family for family in dict.fromkeys(families) if family != "neutrality"]


DAILY_FAMILIES = tuple(dict.fromkeys(family for rules in Rules for family in daily_families(rules)))


def fee_type(fee: str, code: str, description: str | None) -> ChargeType:
    """The charge that a row of `fees` defines."""
    own = Evidence.USER
    return ChargeType(f"{FEE}.{fee}", code, description or fee, FEE, False, CURRENT_FROM, date.max, own, own)


def catalogue(
    rules: Rules,
    overrides: Iterable[tuple[str, str, str | None]] = (),
    fees: Iterable[tuple[str, str, str | None]] = (),
) -> dict[str, ChargeType]:
    """The charges of `rules` by name, with a market's own codes and fees, each as (name, code, description).

    An override of a charge that these rules do not have is ignored, and so are fees under the rules of 2010.
    """
    charges = dict(CATALOGUES[rules])
    for name, code, description in overrides:
        if known := CATALOGUES[rules].get(name):
            evidence = known.code_evidence if code == known.code else Evidence.USER
            words = description or known.description
            charges[name] = replace(known, code=code, description=words, code_evidence=evidence)
    if rules is Rules.CURRENT:
        charges |= {charge.name: charge for charge in (fee_type(*fee) for fee in fees)}
    return charges
