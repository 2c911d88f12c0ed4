"""Tariff constants with their dates, and a market's overrides of them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import TypeVar

from settlement.core.errors import SettlementError
from settlement.core.rounding import MONEY_PLACES, PRICE_PLACES, QUANTITY_PLACES, rounded
from settlement.core.words import FLAGS, suggestion
from settlement.tariff.datafiles import read_toml
from settlement.tariff.rules import IMPLIED, Rules, rules_of

Value = Decimal | int | bool | date | str
_Wanted = TypeVar("_Wanted")

_PLACES = {"quantity": QUANTITY_PLACES, "price": PRICE_PLACES, "money": MONEY_PLACES}
_NUMBER = re.compile(r"[+-]?(\d{1,12}(\.\d{0,40})?|\.\d{1,40})", re.ASCII)


@dataclass(frozen=True)
class Definition:
    name: str
    kind: str
    section: str
    description: str
    value: str | None = None
    dated: Sequence[tuple[date, str]] = ()
    choices: Sequence[str] = ()
    minimum: Decimal | int | None = None
    maximum: Decimal | int | None = None

    def built_in(self, day: date) -> str | None:
        return next((value for first, value in reversed(self.dated) if first <= day), self.value)

    def parse(self, text: str) -> Value:
        """Raises ValueError with the cause."""
        word = text.strip().lower()
        if self.kind == "flag":
            if word not in FLAGS:
                raise ValueError(f"{self.name} must be true or false")
            return FLAGS[word]
        if self.kind == "choice":
            if word not in self.choices:
                raise ValueError(f"{self.name} must be one of {', '.join(self.choices)}")
            return word
        if self.kind == "date":
            try:
                return date.fromisoformat(word)
            except ValueError:
                raise ValueError(f"{self.name} must be a date such as 2001-01-01") from None
        return self._number(word)

    def _number(self, word: str) -> Decimal | int:
        if not _NUMBER.fullmatch(word):
            raise ValueError(f"{self.name} must be a number of at most 12 whole digits")
        number = Decimal(word)
        if self.minimum is not None and number < self.minimum:
            raise ValueError(f"{self.name} must be at least {self.minimum}")
        if self.maximum is not None and number > self.maximum:
            raise ValueError(f"{self.name} must be at most {self.maximum}")
        if self.kind != "count":
            return rounded(number, _PLACES[self.kind])
        if number != int(number):
            raise ValueError(f"{self.name} must be a whole number")
        return int(number)


DEFINITIONS = {name: Definition(name, **fields) for name, fields in read_toml("parameters.toml").items()}


def definition_of(name: str) -> Definition:
    """Raises ValueError, with the nearest name, for one that is not a parameter."""
    if name not in DEFINITIONS:
        raise ValueError(f"{name} is not a parameter{suggestion(name, DEFINITIONS)}")
    return DEFINITIONS[name]


class Parameters:
    """The values in force on one day."""

    def __init__(self, day: date, overrides: Mapping[str, str] | None = None) -> None:
        self.day = day
        self.overrides = dict(overrides or {})
        texts = {name: definition.built_in(day) for name, definition in DEFINITIONS.items()}
        try:
            self.values: dict[str, Value] = {
                name: definition_of(name).parse(text)
                for name, text in (texts | {"scope": IMPLIED["scope"]} | self.overrides).items()
                if text is not None
            }
        except ValueError as error:
            raise SettlementError(str(error)) from None

    def get(self, name: str, kind: type[_Wanted]) -> _Wanted:
        if name not in self.values:
            raise SettlementError(f"the parameter {name} has no value on {self.day}: set it in `parameters`")
        value = self.values[name]
        if not isinstance(value, kind):
            raise TypeError(f"{name} is not a {kind.__name__}")
        return value

    @property
    def whole_market(self) -> bool:
        return self.values["scope"] == "market"

    @property
    def is_coordinator(self) -> bool:
        return self.values["scope"] == "coordinator"

    @property
    def rules(self) -> Rules:
        return rules_of(self.day, self.overrides.get("rules"))

    def as_text(self) -> dict[str, str]:
        """Every value in one spelling, which `Parameters` reads back."""
        return {name: str(value).lower() for name, value in sorted(self.values.items())}
