"""Adds the timetables and the operations pages to Airflow."""

from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from airflow.sdk.plugins_manager import AirflowPlugin

from settlement.operations import plugin
from settlement.operations.links import PAGES, airflow_url

if TYPE_CHECKING:
    from starlette.types import Receive, Scope, Send


class Pages:
    """Every task and every parse loads the plugins, so the pages load only when they are first asked for."""

    async def __call__(self, scope: "Scope", receive: "Receive", send: "Send") -> None:
        from settlement.web.app import app

        await app(scope, receive, send)


class SettlementPlugin(AirflowPlugin):
    name = "settlement"
    timetables = plugin.CalendarPlugin.timetables
    fastapi_apps = [{"name": "Settlement", "app": Pages(), "url_prefix": f"/{PAGES}"}]
    external_views = [
        {
            "name": "Settlement",
            "href": urlsplit(airflow_url(PAGES, "")).path,
            "url_route": PAGES,
            "destination": "nav",
        }
    ]
