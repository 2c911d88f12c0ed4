"""Arguments in, text out. Each command imports what it needs itself, so that `--help` stays quick."""

import io
import os
import sys

from settlement.core.errors import SettlementError
from settlement.core.memory import tune_memory


def _allow_any_text() -> None:
    """Files and pipes get UTF-8, where Windows would choose an encoding that lacks most letters."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")


def main() -> None:
    tune_memory()
    _allow_any_text()
    from settlement.cli.app import application

    try:
        application(*sys.argv[1:2])(prog_name="settlement")
    except BrokenPipeError:
        # The reader has seen enough, as with `| head`; keep the final flush from failing too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (SettlementError, OSError) as error:
        sys.stderr.write(f"error: {error}\n")
        sys.exit(1)
