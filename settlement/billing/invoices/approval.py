"""Who issues a set of invoices, and who approved them."""

from dataclasses import dataclass, field

from settlement.billing.runs.requests import check_approver, check_text, login
from settlement.core.errors import InputError, Problem, SettlementError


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

    def check(self, fingerprint: str, is_required: bool) -> None:
        """Refuses invoices that lack an approval which is required, or are not those that were approved."""
        if is_required and not self.approved_by:
            cause = (
                "SETTLEMENT_REQUIRE_APPROVAL is set, so a second person must approve these invoices. "
                "In Airflow, open their dry run on the Invoices page and choose Ask for approval, "
                "or trigger their DAG. --dry-run lists them here"
            )
            raise InputError([Problem("approval_required", cause)])
        if self.fingerprint not in (None, fingerprint):
            raise SettlementError(
                "the invoices are no longer those approved: make a new dry run, and approve that"
            )
