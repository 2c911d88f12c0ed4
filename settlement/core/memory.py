"""How our own programs manage memory. A library's user keeps Python's defaults."""

import atexit
import gc
import os


def tune_memory() -> None:
    """Call it first thing in a program of ours, before polars is imported."""
    # Importing makes many objects and no garbage, so the collector's usual pace only slows the start.
    gc.set_threshold(150_000)
    # The last collection, as Python exits, would free only what the system is about to take back.
    atexit.register(gc.freeze)
    # With fewer pools in polars' allocator, one thread reuses what another freed: a sixth less memory.
    pools = max(1, (os.cpu_count() or 1) // 2)
    os.environ.setdefault("_RJEM_MALLOC_CONF", f"narenas:{pools},oversize_threshold:0")
