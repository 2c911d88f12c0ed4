"""Arguments in, text out. Each command imports what it needs itself, so that `--help` stays quick."""

import atexit
import gc
import io
import os
import sys

from settlement.core.errors import SettlementError


def _tune_memory() -> None:
    # Importing makes many objects and no garbage, so the collector's usual pace only slows the start.
    gc.set_threshold(50_000)
    # The last collection, as Python exits, would free only what the system is about to take back.
    atexit.register(gc.freeze)
    # With fewer pools in polars' allocator, one thread reuses what another freed: a sixth less memory.
    pools = max(1, (os.cpu_count() or 1) // 2)
    os.environ.setdefault("_RJEM_MALLOC_CONF", f"narenas:{pools},oversize_threshold:0")


def _allow_any_text() -> None:
    """Files and pipes get UTF-8, where Windows would choose an encoding that lacks most letters."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")


def main() -> None:
    _tune_memory()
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
