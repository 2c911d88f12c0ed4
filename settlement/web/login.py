"""The visitor as Airflow's user: their rights, the check that their form is not forged, and the audit log."""

import hashlib
import hmac
import json
from contextvars import ContextVar

from airflow.api_fastapi.app import get_auth_manager
from airflow.api_fastapi.auth.managers.base_auth_manager import ResourceMethod
from airflow.api_fastapi.auth.managers.models.base_user import BaseUser
from airflow.api_fastapi.auth.managers.models.resource_details import DagAccessEntity, DagDetails
from airflow.api_fastapi.auth.tokens import get_signing_key
from airflow.api_fastapi.core_api.security import GetUserDep
from airflow.models import DagModel, Log
from airflow.utils.session import create_session
from fastapi import Request

from settlement.web.visitor import ForbiddenError, admit_as, visitor

_user: ContextVar[BaseUser] = ContextVar("user")


async def admit(request: Request, user: GetUserDep) -> None:
    name, secret = user.get_name(), get_signing_key("api", "secret_key").encode()
    form_key = hmac.new(secret, f"settlement form of {name}".encode(), hashlib.sha256).hexdigest()
    _user.set(user)
    await admit_as(name, form_key, request)


def airflow_user() -> BaseUser:
    return _user.get()


def may_trigger(dag_id: str) -> bool:
    return _may("POST", DagAccessEntity.RUN, dag_id)


def may_answer(dag_id: str) -> bool:
    """The right that Airflow's own form asks for, under Required Actions."""
    return _may("PUT", DagAccessEntity.HITL_DETAIL, dag_id)


def require_trigger(*dag_ids: str) -> None:
    for dag_id in sorted(set(dag_ids)):
        if not may_trigger(dag_id):
            raise ForbiddenError(f"{visitor().name} may not trigger the DAG {dag_id}")


def _may(method: ResourceMethod, entity: DagAccessEntity, dag_id: str) -> bool:
    details = DagDetails(id=dag_id, team_name=DagModel.get_team_name(dag_id))
    return get_auth_manager().is_authorized_dag(
        method=method, access_entity=entity, details=details, user=airflow_user()
    )


def audit_entry(event: str, extra: object, **place: str | None) -> Log:
    """A row of Airflow's audit log, for the visitor. `place` is its `dag_id`, `run_id` and `task_id`."""
    name = visitor().name
    return Log(event, None, name, name, json.dumps(extra, default=str), **place)


def audit(event: str, **extra: object) -> None:
    """Records an action on the books, for which there is no DAG run."""
    with create_session(scoped=False) as session:
        session.add(audit_entry(event, extra))
