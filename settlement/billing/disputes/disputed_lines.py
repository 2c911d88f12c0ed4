"""The lines that a dispute is about, as each run has them."""

from functools import lru_cache

import polars as pl

from settlement.billing.disputes.records import Claim
from settlement.billing.runs.archive import load_frame
from settlement.billing.runs.records import Run
from settlement.core.rounding import cents
from settlement.storage.location import Location
from settlement.tables.dispute_drafts import numbers_in
from settlement.tables.result import LINE_KEY

# Enough for a statement and the stages before it. A party's part of a run is small.
_KEPT_FRAMES = 8


class DisputedLines:
    def __init__(self, store: Location) -> None:
        self._store = store
        self._runs: dict[int, Run] = {}
        self._own_lines = lru_cache(_KEPT_FRAMES)(self._load)

    def differ(self, claim: Claim, run: Run, other: Run) -> bool:
        return not self._of(claim, run).equals(self._of(claim, other))

    def relief_cents(self, claim: Claim, before: Run, after: Run) -> int:
        """How much less the lines charge in the later run."""
        earlier, later = (sum(map(cents, self._of(claim, run)["amount"])) for run in (before, after))
        return earlier - later

    def gross_cents(self, claim: Claim, run: Run) -> int:
        """The lines' amounts added up without their signs."""
        return sum(abs(cents(amount)) for amount in self._of(claim, run)["amount"])

    def _of(self, claim: Claim, run: Run) -> pl.DataFrame:
        self._runs[run.id] = run
        names = {"charge": claim.charge, "resource": claim.resource, "location": claim.location}
        times = {"hour": claim.hours, "interval": claim.intervals}
        return self._own_lines(run.id, claim.party).filter(
            *(pl.col(name) == pl.lit(value) for name, value in names.items() if value),
            # A line for a whole hour or day takes in each of its parts.
            *(pl.col(name).is_in(numbers_in(text)).fill_null(True) for name, text in times.items() if text),
        )

    def _load(self, run_id: int, party: str) -> pl.DataFrame:
        lines = load_frame(self._store, self._runs[run_id], "lines")
        own = lines.filter(pl.col("party") == pl.lit(party), pl.col("amount") != 0)
        return own.select(*LINE_KEY, "amount", "billed").sort(LINE_KEY)
