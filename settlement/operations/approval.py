"""The task in which a second person approves a dry run's invoices, or rejects them."""

from collections.abc import Iterator
from datetime import datetime
from typing import TYPE_CHECKING, Any

from airflow.providers.standard.exceptions import HITLRejectException
from airflow.providers.standard.operators.hitl import ApprovalOperator

from settlement.billing.runs.requests import check_approver
from settlement.core import clock
from settlement.core.errors import SettlementError
from settlement.operations.asked import asked_by
from settlement.operations.outcomes import FINGERPRINT
from settlement.operations.steps import not_billed, refusing

if TYPE_CHECKING:
    from airflow.sdk import Context

NOTHING_TO_BILL = "There is nothing new to bill."
_REJECTION = "rejection"


class InvoiceApproval(ApprovalOperator):
    """Asks once for the same invoices, and not if there are none. Returns who approved which dry run."""

    def execute(self, context: "Context") -> Any:
        if self.body == NOTHING_TO_BILL:
            return self._approval(context, None)
        self._skip_if_rejected(context)
        for run_id in self._twins(context, "awaiting_input"):
            raise not_billed(f"approval of the same invoices is already asked for, in {run_id}")
        return super().execute(context)

    @refusing
    def execute_complete(self, context: "Context", event: dict[str, Any]) -> Any:
        name = event["responded_by_user"]["name"]
        try:
            answer = super().execute_complete(context, event)
        except HITLRejectException:
            context["ti"].xcom_push(_REJECTION, {"by": name, "at": clock.now().isoformat()})
            raise SettlementError(f"{name} rejected the invoices") from None
        self._skip_if_rejected(context)
        check_approver(asked_by(), name)
        return dict(answer) | self._approval(context, name)

    def _skip_if_rejected(self, context: "Context") -> None:
        """A rejection ends every request that was made before it. Clearing this task asks anew."""
        run, instance = context["dag_run"], context["ti"]
        if run.run_type != "manual" or instance.try_number > 1:
            return
        for run_id in self._twins(context, "failed"):
            rejection = instance.xcom_pull(self.task_id, key=_REJECTION, run_id=run_id)
            if rejection and datetime.fromisoformat(rejection["at"]) > run.run_after:
                raise not_billed(f"{rejection['by']} rejected the same invoices after this was asked")

    def _twins(self, context: "Context", state: str) -> Iterator[str]:
        """The other runs that asked for just these invoices, and whose approval is in a state."""
        instance, own = context["ti"], self._fingerprint(context)
        for run_id, states in instance.get_task_states(self.dag_id, task_ids=[self.task_id]).items():
            is_other = run_id != instance.run_id and states[self.task_id] == state
            if is_other and self._fingerprint(context, run_id) == own:
                yield run_id

    def _fingerprint(self, context: "Context", run_id: str | None = None) -> Any:
        [dry_run] = self.upstream_task_ids
        return context["ti"].xcom_pull(dry_run, key=FINGERPRINT, run_id=run_id)

    def _approval(self, context: "Context", approver: str | None) -> dict[str, Any]:
        return {"approver": approver, "fingerprint": self._fingerprint(context)}
