"""Imports what the tasks need, in the process that they are forked from. That spares each task a second.

The scheduler imports it through the listener, and a Celery worker through its setting `include`.
Nothing here may calculate with polars as it is imported: polars' pool of threads does not survive a fork.
"""

from importlib import import_module

_MODULES = (
    "airflow.dag_processing.dagbag",
    "airflow.providers.standard.decorators.branch_python",
    "airflow.providers.standard.decorators.python",
    "airflow.providers.standard.decorators.sensor",
    "airflow.sdk.execution_time.task_runner",
    "holidays",
    "numpy",
    "settlement.billing.calendars.loading",
    "settlement.billing.invoices.invoicing",
    "settlement.operations.graphs",
    "settlement.operations.plugin",
    "settlement.billing.runs.listing",
    "settlement.billing.runs.tasks",
    "settlement.billing.publishing",
    "settlement.storage.s3",
)

for _name in _MODULES:
    import_module(_name)
