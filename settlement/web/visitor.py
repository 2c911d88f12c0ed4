"""Who asks for a page, what they may do, and the check that another site has not forged their form."""

import hashlib
import hmac
from contextvars import ContextVar
from dataclasses import dataclass

from airflow.api_fastapi.app import get_auth_manager
from airflow.api_fastapi.auth.managers.models.base_user import BaseUser
from airflow.api_fastapi.auth.managers.models.resource_details import DagAccessEntity, DagDetails
from airflow.api_fastapi.auth.tokens import get_signing_key
from airflow.api_fastapi.core_api.security import GetUserDep
from airflow.models import DagModel
from fastapi import HTTPException, Request


@dataclass(frozen=True)
class Visitor:
    user: BaseUser
    # The path and query that were asked for.
    address: str
    is_browser: bool

    @property
    def name(self) -> str:
        return self.user.get_name()

    @property
    def form_key(self) -> str:
        """What each of the user's forms carries. Another site can neither read it nor work it out."""
        secret = get_signing_key("api", "secret_key").encode()
        return hmac.new(secret, f"settlement form of {self.name}".encode(), hashlib.sha256).hexdigest()

    def may_trigger(self, dag_id: str) -> bool:
        details = DagDetails(id=dag_id, team_name=DagModel.get_team_name(dag_id))
        return get_auth_manager().is_authorized_dag(
            method="POST", access_entity=DagAccessEntity.RUN, details=details, user=self.user
        )

    def must_be_able_to_trigger(self, *dag_ids: str) -> None:
        for dag_id in sorted(set(dag_ids)):
            if not self.may_trigger(dag_id):
                raise HTTPException(403, f"{self.name} may not trigger the DAG {dag_id}, so nothing was done")


_visitor: ContextVar[Visitor] = ContextVar("visitor")


def visitor() -> Visitor:
    return _visitor.get()


async def admit(request: Request, user: GetUserDep) -> None:
    """Notes who is asking, and refuses any request but a GET that does not come from one of our forms."""
    asking = Visitor(user, address_of(request), "text/html" in request.headers.get("accept", ""))
    _visitor.set(asking)
    if request.method == "GET":
        return
    given = str((await request.form()).get("form_key", ""))
    is_ours = request.headers.get("sec-fetch-site", "same-origin") == "same-origin"
    if not (is_ours and hmac.compare_digest(given.encode(), asking.form_key.encode())):
        raise HTTPException(403, "the form did not come from these pages, so nothing was done: open it again")


def address_of(request: Request) -> str:
    return request.url.path + (f"?{request.url.query}" if request.url.query else "")
