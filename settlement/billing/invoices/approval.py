"""Who issues a set of invoices, and who approved them."""

from dataclasses import dataclass, field

from settlement.billing.runs.requests import check_approver, check_text, login
from settlement.core.errors import SettlementError


@dataclass(frozen=True)
class Approval:
    issued_by: str = field(default_factory=login)
    approved_by: str | None = None
    # That of the dry run which was approved. Invoices with another are refused.
    fingerprint: str | None = None

    def __post_init__(self) -> None:
        check_text("issuer", self.issued_by)
        check_text("approver", self.approved_by)
        check_approver(self.issued_by, self.approved_by)

    def check(self, fingerprint: str) -> None:
        if self.fingerprint not in (None, fingerprint):
            raise SettlementError(
                "the invoices are no longer those approved: make a new dry run, and approve that"
            )
