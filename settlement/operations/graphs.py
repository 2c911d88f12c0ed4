"""The three chains of tasks that the DAGs are made of."""

from airflow.sdk import XComArg, chain

from settlement.core.period import Stage
from settlement.core.variables import REQUIRE_APPROVAL, WAIT_FOR_MARKER
from settlement.operations import invoicing, settling
from settlement.operations.approval import InvoiceApproval
from settlement.tariff.catalogue import CATALOGUES, DAILY_FAMILIES, FEE


def settle_day(stage: Stage, *after: XComArg) -> XComArg:
    """Returns the last task, `publish`."""
    waits = [settling.wait_for_marker(stage.value)] if WAIT_FOR_MARKER() else []
    snapshot = settling.snapshot(stage.value)
    validate = settling.validate_day.override(task_id="validate")(snapshot)
    families = [
        settling.settle_family.override(task_id=family, doc_md=_family_docs(family))(family)
        for family in DAILY_FAMILIES
    ]
    close = settling.close.override(trigger_rule="none_failed")()
    publish = settling.publish(stage.value)
    chain(*after, *waits, snapshot, validate, families, close, settling.commit(close), publish)
    return publish


def settle_month(stage: Stage, after: XComArg) -> XComArg:
    """Returns the last task, `publish`."""
    snapshot = settling.snapshot(stage.value, monthly=True)
    validate = settling.validate_month.override(task_id="validate")(snapshot)
    publish = settling.publish(stage.value, monthly=True)
    chain(after, snapshot)
    chain(settling.commit(settling.roll_up(validate)), publish)
    return publish


def issue_invoices(stage: Stage | None, after: XComArg) -> None:
    """Those of the run's month at a stage, or with no stage those of its invoice day."""
    name = stage and stage.value
    if not REQUIRE_APPROVAL():
        chain(after, invoicing.invoice(name))
        return
    dry_run = invoicing.dry_run(name)
    approval = InvoiceApproval(
        task_id="approval",
        subject=f"Issue these {name or 'weekly'} invoices?",
        body=dry_run,
        fail_on_reject=True,
        retries=0,
        doc_md="Waits, holding no worker, for a second person to approve the dry run. A rejection fails it.",
    )
    chain(after, dry_run, approval, invoicing.invoice(name, approved=approval.output))


def _family_docs(family: str) -> str:
    charges = {name: charge for known in CATALOGUES.values() for name, charge in known.items()}.values()
    rows = [
        f"- `{each.name}`: {each.description}"
        for each in charges
        if each.family == family and not each.monthly
    ]
    rows += [f"- `{FEE}.<name>`: each of the market's own `fees`"] if family == FEE else []
    return "\n".join(["Settles one family of charges, and is skipped on a day that has none:", "", *rows])
