"""Task logs in the store, so that they outlive a worker and need no shared disk.

Airflow finds `REMOTE_TASK_LOG` beside the dictionary that `[logging] logging_config_class` names.
"""

import logging
import os
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

from airflow.config_templates.airflow_local_settings import DEFAULT_LOGGING_CONFIG
from airflow.sdk.configuration import conf

from settlement.core.errors import SettlementError
from settlement.core.variables import STORE_URL

if TYPE_CHECKING:
    from settlement.storage.location import Location

_log = logging.getLogger(__name__)


def _store() -> "Location":
    from settlement.storage.location import open_location

    if not STORE_URL():
        raise SettlementError(f"{STORE_URL.name} is not set: it names the store that keeps the logs")
    return open_location(STORE_URL())


def _key(relative_path: str) -> str:
    from settlement.storage.keys import segment

    return "/".join(["logs", *map(segment, PurePosixPath(relative_path).parts)])


class StoredLogs:
    processors = ()

    def upload(self, path: str | os.PathLike[str], ti: object = None) -> None:
        folder = Path(conf.get_mandatory_value("logging", "base_log_folder"))
        file = folder / path
        try:
            _store().write(_key(file.relative_to(folder).as_posix()), file.read_bytes())
        except SettlementError as error:
            _log.warning("The log %s stays on this worker only: %s", file, error)

    def read(self, relative_path: str, ti: object) -> tuple[list[str], list[str] | None]:
        """Notes on where the log was found, and its text."""
        try:
            store, key = _store(), _key(relative_path)
            return [store.uri(key)], [store.read(key).decode(errors="replace")]
        except SettlementError as error:
            return [str(error)], None


LOGGING_CONFIG = DEFAULT_LOGGING_CONFIG
REMOTE_TASK_LOG = StoredLogs()
