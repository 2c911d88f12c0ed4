"""Every environment variable that the product reads, with its default.

Each is read when it is used, so that a misspelt one stops only what depends on it, and never its own alert.
"""

import os
from dataclasses import dataclass
from typing import Annotated, Any, Generic, TypeVar, cast

from settlement.core.errors import SettlementError

T = TypeVar("T", str, bool, int, float)


@dataclass(frozen=True)
class Variable(Generic[T]):
    """Call it for its value, typed as its default. A misspelt one is refused, lest it turn approval off."""

    name: str
    default: T
    # Of a number of seconds.
    most: int = 31 * 86_400

    def __call__(self) -> T:
        if isinstance(self.default, str):
            return os.environ.get(self.name, self.default)
        if not (text := os.environ.get(self.name, "").strip()):
            return self.default
        # Only a variable that is set pays for the import.
        from pydantic import Field, TypeAdapter, ValidationError

        kind: Any = type(self.default)
        wanted = "true or false"
        if kind is not bool:
            wanted = f"{'whole ' * (kind is int)}seconds, from 0 to {self.most}"
            kind = Annotated[kind, Field(ge=0, le=self.most)]
        try:
            return cast(T, TypeAdapter(kind).validate_python(text))
        except ValidationError:
            raise SettlementError(f"{self.name} is {text!r}: give {wanted}") from None


HOME = Variable("SETTLEMENT_HOME", "")
# Apart from HOME, since books that nobody named are guarded otherwise.
DEFAULT_HOME = ".settlement"
DATABASE_URL = Variable("SETTLEMENT_DATABASE_URL", "")
STORE_URL = Variable("SETTLEMENT_STORE_URL", "")
CACHE = Variable("SETTLEMENT_CACHE", "")
EXPECTATIONS = Variable("SETTLEMENT_EXPECTATIONS", "")
FONTS = Variable("SETTLEMENT_FONTS", "")
OASIS_URL = Variable("SETTLEMENT_OASIS_URL", "https://oasis.caiso.com")
OASIS_PAUSE = Variable("SETTLEMENT_OASIS_PAUSE", 5.0, most=300)
REQUIRE_APPROVAL = Variable("SETTLEMENT_REQUIRE_APPROVAL", False)

MARKET = Variable("SETTLEMENT_MARKET", "")
DESK_MARKET = Variable("SETTLEMENT_DESK_MARKET", "")
STILL_SECONDS = Variable("SETTLEMENT_STILL_SECONDS", 300)
WAIT_FOR_MARKER = Variable("SETTLEMENT_WAIT_FOR_MARKER", False)
FETCH_PRICES = Variable("SETTLEMENT_FETCH_PRICES", False)
NOTIFIER = Variable("SETTLEMENT_NOTIFIER", "")
NOTIFIER_ARGUMENTS = Variable("SETTLEMENT_NOTIFIER_ARGUMENTS", "")


def market() -> str:
    """The market that the DAGs settle."""
    if url := MARKET():
        return url
    raise SettlementError(f"{MARKET.name} is not set: it names the market that the DAGs settle")


def desk_market() -> str:
    """The participant's market, for `shadow_settlement` and the desk's pages."""
    return DESK_MARKET() or market()
