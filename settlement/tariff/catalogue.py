"""Every fact about a charge but its formula. A row of `data/charges_*.csv` is one dated version of one."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from enum import StrEnum
from itertools import pairwise

from settlement.tariff.datafiles import read_csv
from settlement.tariff.rules import CURRENT_FROM, Rules

# The family of the charges that a market defines in its `fees` table, and their `invoice_kind`.
FEE = "fee"
# A participant's contracts, which are no part of the ISO's bill. It is their code and account too.
CONTRACT = "contract"
CONTRACT_ENERGY, CONTRACT_CAPACITY = f"{CONTRACT}.energy", f"{CONTRACT}.capacity"
# The family that brings each code to the ISO's statement, for a coordinator.
BILLED = "billed"
# A coordinator's two accounts: what it owes the ISO, and its revenue.
PASSED_ON, OWN = "iso", "own"
# The columns of the profit and loss.
PROFIT_COLUMNS = ("day_ahead", "fifteen_minute", "real_time", "ancillary", "other")


class Evidence(StrEnum):
    """What a charge's rule, or its code, rests on."""

    TARIFF = "tariff"
    ISO_DOCUMENT = "iso_document"
    THIRD_PARTY = "third_party"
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
    Evidence.THIRD_PARTY: "from a third party's account of the ISO's documents",
    Evidence.UNCHECKED: "unchecked against any ISO document",
    Evidence.READING: "our reading",
    Evidence.OURS: "ours, not the ISO's",
    Evidence.USER: "the market's own",
}


@dataclass(frozen=True, kw_only=True)
class ChargeType:
    """One dated version of a charge."""

    name: str
    code: str
    description: str
    # The first and the last trading day on which it may have lines.
    first: date
    last: date = date.max
    monthly: bool = False
    # The length of the interval that its lines count. None is the era's settlement interval.
    minutes: int | None = None
    # DA, HA, FMM or RT, if it belongs to one market.
    market: str | None = None
    # One of PROFIT_COLUMNS.
    profit: str = "other"
    # Whose money it is in the ledger: market, gmc, fees or ferc.
    account: str = "market"
    # market, gmc, fee, ferc_fee or refund.
    invoice_kind: str = "market"
    # The ISO states it, and so rounds it, for each five minutes of our longer interval.
    rounded_by_five_minutes: bool = False
    # Our amount is known to differ from the ISO's.
    approximate: bool = False
    # Each zone has its own pool, which its demand and exports share.
    shared_by_zone: bool = False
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
        return " ".join(filter(None, [marks, "It is approximate." * self.approximate, self.evidence_note]))

    def is_in_force(self, day: date) -> bool:
        return self.first <= day <= self.last


Catalogue = Mapping[str, ChargeType]
# A row of `charge_codes` or `fees`: the name, the code and the description.
OwnCode = tuple[str | None, str, str | None]


def versions_by_name(rows: Iterable[ChargeType]) -> dict[str, Sequence[ChargeType]]:
    """Each charge's versions, earliest first. Raises ValueError if two of them share a day."""
    versions: dict[str, list[ChargeType]] = {}
    for row in rows:
        versions.setdefault(row.name, []).append(row)
    for name, own in versions.items():
        own.sort(key=lambda version: version.first)
        for earlier, later in pairwise(own):
            if later.first <= earlier.last:
                raise ValueError(f"the catalogue has two versions of {name} on {later.first}")
    return dict(versions)


def _charge_type(row: Mapping[str, str]) -> ChargeType:
    return ChargeType(
        name=row["name"],
        code=row["code"],
        description=row["description"],
        first=date.fromisoformat(row["first"]),
        last=date.fromisoformat(row["last"]) if row["last"] else date.max,
        monthly=row["period"] == "month",
        minutes=int(row["minutes"]) if row["minutes"] else None,
        market=row["market"] or None,
        profit=row["profit"],
        account=row["account"],
        invoice_kind=row["invoice_kind"],
        rounded_by_five_minutes=row["rounding"] == "five_minutes",
        approximate=row["approximate"] == "true",
        shared_by_zone=row["shared_by"] == "zone",
        evidence=Evidence(row["evidence"]),
        code_evidence=Evidence(row["code_evidence"]),
        evidence_note=row["evidence_note"],
    )


VERSIONS = {rules: versions_by_name(map(_charge_type, read_csv(f"charges_{rules}.csv"))) for rules in Rules}
# Each charge's latest version, for a listing that is of no one day.
CATALOGUES: Mapping[Rules, Catalogue] = {
    rules: {name: own[-1] for name, own in versions.items()} for rules, versions in VERSIONS.items()
}
_LATEST = {name: charge for charges in CATALOGUES.values() for name, charge in charges.items()}
CHARGE_NAMES = tuple(_LATEST)
# The ISO's codes that we do not compute, with their names.
OTHER_CODES: Mapping[str, str] = {row["code"]: row["description"] for row in read_csv("other_codes.csv")}


def spelt_code(text: str) -> str:
    """A code in its one spelling, of four or five digits. Raises ValueError for what is no code."""
    digits = text.lstrip("0")
    if not (text.isascii() and text.isdigit() and len(digits) <= 5):
        raise ValueError("a charge code is a number of up to five digits")
    # A spreadsheet saves 0550 as 550.
    return digits.zfill(4)


def code_order(code: str) -> tuple[int, str]:
    """A key that sorts codes as numbers: 6470 comes before 64600."""
    return len(code), code


def daily_families(rules: Rules) -> list[str]:
    """The families that settle a day. Neutrality is not among them: it closes the day after them all."""
    families = [charge.family for charge in CATALOGUES[rules].values() if not charge.monthly]
    families += [FEE] if rules is Rules.CURRENT else []
    return [family for family in dict.fromkeys(families) if family != "neutrality"]


DAILY_FAMILIES = tuple(dict.fromkeys(family for rules in Rules for family in daily_families(rules)))


def own_type(name: str, code: str, description: str) -> ChargeType:
    """A daily charge that a market defines for itself."""
    own = Evidence.USER
    return ChargeType(
        name=name, code=code, description=description, first=CURRENT_FROM, evidence=own, code_evidence=own
    )


def fee_type(fee: str | None, code: str, description: str | None) -> ChargeType:
    """The charge that a row of `fees` defines."""
    charge = own_type(f"{FEE}.{fee}", code, description or fee or code)
    return replace(charge, invoice_kind=FEE, account="fees")


CONTRACTS: Catalogue = {
    name: replace(own_type(name, CONTRACT, words), monthly=monthly, account=CONTRACT)
    for name, words, monthly in (
        (CONTRACT_ENERGY, "Energy under a Contract", False),
        (CONTRACT_CAPACITY, "Capacity under a Contract", True),
    )
}


def account_of(name: str) -> str:
    """A charge's ledger account, for the books, which keep only its name. No version changes it."""
    if name in _LATEST:
        return _LATEST[name].account
    return "fees" if name.partition(".")[0] == FEE else "market"


def charges_of_accounts(*accounts: str) -> list[str]:
    """The built-in charges that go to these ledger accounts."""
    return [name for name, charge in _LATEST.items() if charge.account in accounts]


def catalogue(
    rules: Rules, day: date, overrides: Iterable[OwnCode] = (), fees: Iterable[OwnCode] = ()
) -> dict[str, ChargeType]:
    """The charges of `rules` by name, each in its version of the day, with a market's own codes and fees.

    A charge that is not in force on the day is there too, in its nearest version, so that it can be named.
    An override of a charge that these rules do not have is ignored, and so are fees under the rules of 2010.
    """
    built_in = {
        name: next((version for version in own if day <= version.last), own[-1])
        for name, own in VERSIONS[rules].items()
    }
    charges = dict(built_in)
    for name, code, description in overrides:
        if known := built_in.get(name or ""):
            evidence = known.code_evidence if code == known.code else Evidence.USER
            words = description or known.description
            charges[known.name] = replace(known, code=code, description=words, code_evidence=evidence)
    if rules is Rules.CURRENT:
        charges |= {charge.name: charge for charge in (fee_type(*fee) for fee in fees)}
    return charges


def other_codes(overrides: Iterable[OwnCode] = ()) -> dict[str, str]:
    """The names of codes that we do not compute: the built-in ones, and those that `charge_codes` gives."""
    own = {code: words for name, code, words in overrides if words and name not in _LATEST}
    return {**OTHER_CODES, **own}


def passing_on(charges: Catalogue, stated: Mapping[str, str | None], names: Mapping[str, str]) -> Catalogue:
    """A coordinator's catalogue, given the statement's codes with its words for each, and `other_codes`."""

    def is_own(charge: ChargeType) -> bool:
        return charge.name == "adjustment" or (charge.family == FEE and charge.code not in stated)

    found = {
        name: replace(each, account=OWN if is_own(each) else PASSED_ON) for name, each in charges.items()
    }
    ours = {each.code: each.description for each in charges.values() if not is_own(each)}
    for code in sorted({*stated, *ours}, key=code_order):
        words = ours.get(code) or names.get(code) or stated.get(code) or f"Charge Code {code}"
        charge = own_type(f"{BILLED}.{code}", code, words)
        found[charge.name] = replace(
            charge, account=PASSED_ON, evidence=Evidence.OURS, code_evidence=Evidence.ISO_DOCUMENT
        )
    return found


def is_billed(name: str) -> bool:
    return name.startswith(f"{BILLED}.")
