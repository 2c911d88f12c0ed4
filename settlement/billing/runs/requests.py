"""What a user asks to be run."""

import getpass
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date

from settlement.core.errors import InputError, Problem, SettlementError
from settlement.core.period import Period, Stage
from settlement.engine.options import Options
from settlement.tariff.eras import era_of


def login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # A container's user may have no name.
        return "unknown"


def check_text(name: str, text: str | None) -> None:
    if text and any(letter == "\0" or "\ud800" <= letter <= "\udfff" for letter in text):
        raise SettlementError(f"the {name} holds bytes that are not text, which the books cannot keep")


def check_approver(asked_by: str | None, approver: str | None) -> None:
    """Where an approval is required, it takes a second person."""
    if asked_by and approver and asked_by.strip().casefold() == approver.strip().casefold():
        raise SettlementError(f"{asked_by} asked for this, so someone else must approve it")


def check_over(period: Period, today: date) -> None:
    """Refuses days that no tariff covers, or that have not ended."""
    era_of(period.first)
    if period.last >= today:
        raise InputError([Problem("day_not_over", f"{period.last} is not over yet, so it cannot be settled")])


@dataclass(frozen=True)
class Request:
    market: str
    period: Period
    stage: Stage
    run_by: str = field(default_factory=login)
    reason: str | None = None
    approver: str | None = None
    allow_estimates: bool = False
    # The codes of the problems to let through.
    accept: Sequence[str] = ()

    def __post_init__(self) -> None:
        texts = {"reason": self.reason, "approver": self.approver}
        missing = [f"--{name}" for name, text in texts.items() if not (text and text.strip())]
        if self.stage is Stage.RERUN and missing:
            raise SettlementError(
                f"a re-run needs a reason and an approver (SABP 4.5): give {' and '.join(missing)}"
            )
        for name, text in (texts | {"market": self.market, "user": self.run_by}).items():
            check_text(name, text)

    @property
    def options(self) -> Options:
        return replace(Options.of_run(self.stage), accept=self.accept, allow_estimates=self.allow_estimates)
