"""When a party's exposure calls for more security.

The thresholds and the two Business Days are those of the ISO's manual for Credit Management, version 11.
"""

from fractions import Fraction
from math import ceil
from typing import Literal, NamedTuple

RECOMMENDED_SHARE = Fraction(9, 10)
BUSINESS_DAYS_TO_POST = 2
CASH, LETTER_OF_CREDIT = "cash", "letter_of_credit"
SECURITY_KINDS = (CASH, LETTER_OF_CREDIT, "unsecured_limit")


class Exposure(NamedTuple):
    """In cents. Each part is negative where the party is owed money."""

    unpaid: int
    unbilled: int
    estimated: int

    @property
    def total(self) -> int:
        return max(0, sum(self))


class SecurityNeeded(NamedTuple):
    """The further security that would bring the exposure down to 90% of the security, and to 100%."""

    recommended_cents: int
    called_cents: int

    @property
    def finding(self) -> Literal["ok", "recommend", "call"]:
        return "call" if self.called_cents else "recommend" if self.recommended_cents else "ok"


def security_needed(exposure_cents: int, security_cents: int) -> SecurityNeeded:
    """An exposure of $900 on security of $800 gives $200 as recommended, and $100 as called."""
    recommended = ceil(exposure_cents / RECOMMENDED_SHARE) - security_cents
    return SecurityNeeded(max(0, recommended), max(0, exposure_cents - security_cents))
