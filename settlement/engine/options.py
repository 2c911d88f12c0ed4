"""What a front asks of the engine, beside a market and a period."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from settlement.core.acceptance import Purpose
from settlement.core.period import Stage
from settlement.core.progress import Progress, quietly


@dataclass(frozen=True, kw_only=True)
class Options:
    purpose: Purpose = Purpose.LOOK
    # Whether a missing price is taken from the market before it.
    estimate: bool = False
    # Parameters in place of the market's own.
    overrides: Mapping[str, str] = field(default_factory=dict)
    # The codes of the problems that the user lets through.
    accept: Collection[str] = ()
    # Whether every stand-in is let through.
    allow_estimates: bool = False
    # The user's own expectation suites, if not those that the environment names.
    suites: Path | None = None
    # For a run: the whole quality report, and every frame of the result.
    in_full: bool = False
    progress: Progress = quietly

    @classmethod
    def of_run(cls, stage: Stage) -> "Options":
        """As a run at this stage settles."""
        return cls(purpose=Purpose.of(stage), estimate=stage is Stage.ESTIMATE, in_full=True)


A_LOOK = Options()
