"""An auth manager with finer rights than Airflow's simple one, whose roles cannot tell these two apart."""

from airflow.api_fastapi.auth.managers.models.resource_details import DagAccessEntity
from airflow.api_fastapi.auth.managers.simple.simple_auth_manager import SimpleAuthManager


class ClerkMayNotAnswer(SimpleAuthManager):
    """The user `clerk` may trigger DAGs, and may not answer their approvals."""

    def is_authorized_dag(self, *, method, user, access_entity=None, details=None):
        if (user.get_name(), method, access_entity) == ("clerk", "PUT", DagAccessEntity.HITL_DETAIL):
            return False
        return super().is_authorized_dag(
            method=method, user=user, access_entity=access_entity, details=details
        )
