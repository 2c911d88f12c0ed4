"""Which lines a user means: all or part of a key, with the charge by name or by code."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import date
from typing import Any

import polars as pl

from settlement.core.errors import SettlementError
from settlement.core.words import shown, suggestion
from settlement.tables.result import LINE_KEY
from settlement.tables.snapshot import Snapshot
from settlement.tariff.catalogue import OTHER_CODES, Catalogue
from settlement.tariff.eras import Era

SHARING = " + "


@dataclass(frozen=True)
class Selection:
    charge: str | None = None
    party: str | None = None
    resource: str | None = None
    location: str | None = None
    hour: int | None = None
    interval: int | None = None
    day: date | None = None

    def __post_init__(self) -> None:
        _check_text(self.party, self.resource, self.location)

    @classmethod
    def of(cls, line: Mapping[str, Any]) -> "Selection":
        return cls(**{name: line[name] for name in LINE_KEY})

    @property
    def given(self) -> dict[str, Any]:
        values = asdict(self)
        return {name: values[name] for name in LINE_KEY if values[name] not in (None, "")}

    def filter(self, lines: pl.DataFrame) -> pl.DataFrame:
        return lines.filter(True, *(pl.col(name) == pl.lit(value) for name, value in self.given.items()))


@dataclass(frozen=True)
class Filter:
    """Any of these parties, charges and resources; where none is given, all. A charge may be a family."""

    parties: Sequence[str] = ()
    charges: Sequence[str] = ()
    resources: Sequence[str] = ()

    def __post_init__(self) -> None:
        _check_text(*self.parties, *self.resources)

    def apply(self, lines: pl.DataFrame, charges: Catalogue) -> pl.DataFrame:
        names = [name for text in self.charges for name in charges_meant(text, charges)]
        names += [label_of(charges[name].code, charges) for name in names]
        for column, wanted in (("party", self.parties), ("charge", names), ("resource", self.resources)):
            if wanted:
                # A statement's total that names no party or charge is taken to be of those wanted.
                lines = lines.filter(pl.col(column).is_in(list(wanted)).fill_null(column != "resource"))
        return lines

    def check_parties(self, known: Collection[str]) -> None:
        _check_known("party", self.parties, known)

    def check_resources(self, known: Collection[str]) -> None:
        _check_known("resource", self.resources, known)


def _check_known(what: str, ids: Sequence[str], known: Collection[str]) -> None:
    """A misspelt id would pass for one with nothing to show."""
    for name in ids:
        if name not in known:
            raise SettlementError(f"there is no {what} {name}{suggestion(name, known)}")


def _check_text(*ids: str | None) -> None:
    for text in filter(None, ids):
        if shown(text) != text:
            raise SettlementError(f"the id {shown(text)} holds bytes that are not text")


def parties_in(snapshot: Snapshot) -> set[str]:
    return set(snapshot.table("parties")["party"])


def groups_in(snapshot: Snapshot) -> set[str]:
    """A deviation penalty's line may name a group as its resource."""
    return set(snapshot.table("resources")["udp_group"].drop_nulls())


def resources_in(snapshot: Snapshot) -> set[str]:
    """Every id that a line may have as its resource."""
    return {*snapshot.table("resources")["resource"], *groups_in(snapshot)}


def key_text(key: Mapping[str, object]) -> str:
    return ", ".join(f"{name} {value}" for name, value in key.items() if value is not None)


def names_of(text: str, charges: Catalogue) -> list[str]:
    """The charges with this name or code. A spreadsheet drops a code's leading zeros."""
    word = text.strip().lower()
    return [name for name, charge in charges.items() if word == name or word.zfill(4) == charge.code]


def label_of(text: str, charges: Catalogue) -> str:
    """A code that charges share gives all their names. One that we do not know stays as it was written."""
    return SHARING.join(names_of(text, charges)) or text


def with_codes(
    rows: pl.DataFrame, charges: Catalogue, others: Mapping[str, str] = OTHER_CODES
) -> pl.DataFrame:
    """Adds the `code` and `description` of each row's `charge`. `others` names codes that are not ours."""
    labels = rows["charge"].drop_nulls().unique()
    known = {label: charges[first] for label in labels if (first := label.split(SHARING)[0]) in charges}
    codes = {label: charge.code for label, charge in known.items()}
    words = {**others, **{label: charge.description for label, charge in known.items()}}
    charge = pl.col("charge")
    return rows.with_columns(
        code=charge.replace(codes), description=pl.when(charge.is_in(list(words))).then(charge.replace(words))
    )


def minutes_into_day(charges: Catalogue, era: Era) -> pl.Expr:
    """When a line's hour or interval starts. It is null for a line with no hour."""
    length = pl.lit(era.interval_minutes)
    for minutes in {charge.minutes for charge in charges.values() if charge.minutes}:
        names = [name for name, charge in charges.items() if charge.minutes == minutes]
        length = pl.when(pl.col("charge").is_in(names)).then(minutes).otherwise(length)
    return (pl.col("hour") - 1) * 60 + (pl.col("interval").fill_null(1) - 1) * length


def charges_meant(text: str, charges: Catalogue) -> list[str]:
    """A family's name stands for all its charges."""
    family = [name for name, charge in charges.items() if charge.family == text.strip().lower()]
    if names := names_of(text, charges) or family:
        return names
    raise SettlementError(f"{text!r} is not the name or code of a charge{suggestion(text, list(charges))}")
