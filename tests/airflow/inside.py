"""Functions that run in one long-lived process with Airflow loaded, which spares each test its imports."""

import contextlib
import gc
import importlib
import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from datetime import date, datetime
from multiprocessing import get_context
from types import SimpleNamespace
from unittest import mock

# The DAGs as they were last parsed, under the options that were set then.
_parsed = {}


@contextlib.contextmanager
def airflow_process(variables):
    """Gives `call(function, ...)`. Each call has the SETTLEMENT_ variables that the test has then."""
    with ProcessPoolExecutor(1, get_context("spawn"), _set_up, (variables,)) as pool:

        def call(function, *arguments, **options):
            ours = {name: value for name, value in os.environ.items() if name.startswith("SETTLEMENT_")}
            return pool.submit(_call, ours, function, arguments, options).result()

        yield call


def _set_up(variables):
    for name in [name for name in os.environ if name.startswith("SETTLEMENT_")]:
        del os.environ[name]
    os.environ.update(variables)
    gc.set_threshold(50_000)
    importlib.import_module("airflow")


def _call(variables, function, arguments, options):
    from settlement.operations import market_calendar

    market_calendar._last_read.clear()
    with mock.patch.dict(os.environ, variables):
        return function(*arguments, **options)


@dataclass
class Tested:
    state: str
    # Each task's state and tries.
    tasks: dict
    log: str
    alerts: list

    @property
    def alert(self):
        [only] = self.alerts
        return only

    def state_of(self, task_id):
        return self.tasks[task_id][0]


def command_line(*arguments):
    from airflow.__main__ import main

    with mock.patch("sys.argv", ["airflow", *arguments]):
        main()


def parse_dags():
    """As the DAG processor does, which also plans each DAG's next run."""
    from airflow.dag_processing.bundles.manager import DagBundlesManager
    from airflow.dag_processing.dagbag import DagBag, sync_bag_to_db

    DagBundlesManager().sync_bundles_to_db()
    sync_bag_to_db(bag := DagBag(), "dags-folder", None)
    _parsed.clear()
    _parsed[_options()] = bag.dags


def _options():
    """The variables that add tasks."""
    names = ("FETCH_PRICES", "WAIT_FOR_MARKER", "REQUIRE_APPROVAL")
    return tuple(os.environ.get(f"SETTLEMENT_{name}") for name in names)


def import_errors():
    from airflow.dag_processing.dagbag import DagBag

    return "\n".join(DagBag().import_errors.values())


def load_stored(timetables, reference, callback):
    """Loads what an Airflow database holds, and calls the deadline's callback. Gives what each then says."""
    from pkgutil import resolve_name

    from airflow import plugins_manager
    from airflow.serialization.decoders import decode_timetable

    known = plugins_manager.get_deadline_references_plugins()
    run = {"state": "running", "logical_date": "2005-06-15T07:00:00Z", "dag_id": "a", "dag_run_id": "b"}
    with mock.patch("settlement.operations.alerts._notify") as notify:
        resolve_name(callback)(stage="final", monthly=False, context={"dag_run": run})
    return (
        [decode_timetable({"__type": name, "__var": data}).summary for name, data in timetables.items()],
        known[reference].deserialize_reference({"stage": "final", "monthly": False}).stage,
        notify.call_args.args[0],
    )


def run_dag(dag_id, logical_date=None, **conf):
    """As `airflow dags test` does."""
    import logging.handlers

    from airflow.models import DagRun
    from airflow.utils.session import create_session

    from settlement.operations import alerts, steps

    if _options() not in _parsed:
        parse_dags()
    kept = logging.handlers.BufferingHandler(10_000)
    with contextlib.ExitStack() as stack:
        # It would parse and store every DAG once more.
        for name in ("BundleDagBag", "sync_bag_to_db"):
            stack.enter_context(mock.patch(f"airflow.dag_processing.dagbag.{name}"))
        for logger in (steps.log, alerts._log):
            logger.addHandler(kept)
            stack.callback(logger.removeHandler, kept)
        tested = _parsed[_options()][dag_id].test(run_conf=conf, logical_date=logical_date)
    with create_session() as session:
        run = session.get(DagRun, tested.id)
        tasks = {
            task.task_id: (task.state, task.try_number) for task in run.get_task_instances(session=session)
        }
        alerted = [record.args[0] for record in kept.buffer if record.name == alerts.__name__]
        return Tested(run.state, tasks, "\n".join(each.getMessage() for each in kept.buffer), alerted)


def run_task(name, *arguments, now=None, started=None, under_way=(), run_type="manual", waits=0, **conf):
    """Calls one task's function, at a chosen time. `under_way` are the logical dates of other DAGs' runs.

    `waits` is how often it has been rescheduled. With any `run_type`, `period` names the run's day.
    """
    from airflow.sdk import PokeReturnValue
    from airflow.sdk.execution_time.context import set_current_context

    from settlement.core import clock

    module, function = name.split(".")
    task = getattr(importlib.import_module(f"settlement.operations.{module}"), function)
    instance = mock.Mock(task_id=function, dag_id="a_dag", run_id="a_run")
    instance.get_dr_count = lambda _, dates=(), states=(): len(set(dates) & set(under_way))
    day = None if run_type == "manual" else clock.day_start(date.fromisoformat(conf["period"]))
    run = SimpleNamespace(run_type=run_type, conf=conf, logical_date=day, triggering_user_name=None)
    run.start_date = run.run_after = started or clock.now()
    with (
        set_current_context({"ti": instance, "dag_run": run, "params": conf, "task_reschedule_count": waits}),
        mock.patch.object(clock, "now", return_value=now or clock.now()),
    ):
        returned = task.function(*arguments)
    return bool(returned) if isinstance(returned, PokeReturnValue) else returned


def alerts_of_task(*arguments, **options):
    """What `run_task` returns, and the task's alerts."""
    with mock.patch("settlement.operations.alerts._notify") as notify:
        return run_task(*arguments, **options), [call.args[0] for call in notify.call_args_list]


def is_listened_to(dag_id, tags):
    """Whether the listener would touch a backfilled run of such a DAG."""
    from settlement.operations import listener

    run = mock.Mock(dag_id=dag_id, note=None, **{"get_dag.return_value.tags": tags})
    with mock.patch.object(listener, "_hand_down") as hand_down:
        listener.on_dag_run_running(run)
    return hand_down.called


def backfilled_days(dag_id, first, last):
    """The logical dates of a backfill between two moments, or bare dates, as typed."""
    from airflow.models.backfill import _get_info_list
    from airflow.models.serialized_dag import SerializedDagModel
    from airflow.sdk.timezone import parse

    dag = SerializedDagModel.get_dag(dag_id)
    runs = _get_info_list(from_date=parse(str(first)), to_date=parse(str(last)), reverse=False, dag=dag)
    return [datetime.fromisoformat(run.logical_date.isoformat()) for run in runs]


def form_accepts(dag_id, **conf):
    from airflow.models.serialized_dag import SerializedDagModel

    try:
        SerializedDagModel.get_dag(dag_id).params.deep_merge(conf).validate()
    except ValueError:
        return False
    return True


def click(runs, user):
    """As a page starts DAG runs. Gives the ids of the new ones."""
    from settlement.operations.starting import start_runs

    return [run.run_id for run in start_runs(runs, user)]
