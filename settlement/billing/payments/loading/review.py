"""What one load finds wrong with its rows."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from settlement.core.errors import Effect, Problem
from settlement.core.rounding import money
from settlement.core.words import nearest
from settlement.tables.schema import FILE, ROW

FileRow = Mapping[str, Any]
CHANGED = "changed_since_it_was_loaded"
MANGLED = "damaged_number"
OUT_OF_RANGE = "out_of_range"
# Far above any payment, and far enough below what the books can add up.
_LARGEST_AMOUNT = 10**11


@dataclass
class Review:
    accept: Collection[str] = ()
    # The slips of the rows that are held back, and of those that are booked because they are accepted.
    held: list[Problem] = field(default_factory=list)
    accepted: list[Problem] = field(default_factory=list)
    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)

    def refuse(self, code: str, cause: str | None, row: FileRow, column: str) -> None:
        """Does nothing without a cause."""
        if cause:
            value = None if row[column] is None else str(row[column])
            self.errors.append(Problem(code, cause, row[FILE], row[ROW], column, value))

    def refuse_copy(self, original: str, row: FileRow) -> None:
        cause = f"it is {original} again, as a spreadsheet saves it. If it is another, put a space in it"
        self.refuse(CHANGED, cause, row, "reference")

    def warn(self, code: str, cause: str, row: FileRow, column: str | None = None) -> None:
        self.warnings.append(Problem(code, cause, row[FILE], row[ROW], column))

    def holds(self, code: str, cause: str, row: FileRow) -> bool:
        """Notes a slip, and returns whether it holds its row back."""
        slip = Problem(code, cause, row[FILE], row[ROW], effect=Effect.SLIP)
        (self.accepted if code in self.accept else self.held).append(slip)
        return code not in self.accept

    def check_party(self, row: FileRow, parties: Collection[str]) -> None:
        if row["party"] not in parties:
            close = nearest(row["party"], parties)
            hint = f"did you mean {close}?" if close else "give a new one in settlement_accounts"
            self.refuse("unknown_party", f"no such party has been settled; {hint}", row, "party")

    def check_amount(self, row: FileRow) -> None:
        if abs(row["amount"]) > _LARGEST_AMOUNT:
            self.refuse(OUT_OF_RANGE, f"a row holds at most {money(_LARGEST_AMOUNT)}", row, "amount")
