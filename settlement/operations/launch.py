"""Airflow's command line with a quicker start. `launch db migrate + dags reserialize` runs both in turn."""

import gc
import sys
from itertools import groupby

THEN = "+"


def main() -> None:
    # Importing makes many objects and no garbage, so the collector's usual pace only slows the start.
    gc.set_threshold(50_000)
    from airflow.__main__ import main as airflow

    commands = [list(words) for is_then, words in groupby(sys.argv[1:], THEN.__eq__) if not is_then]
    for command in commands:
        sys.argv[1:] = command
        airflow()  # type: ignore[no-untyped-call]
    # The last collection, as Python exits, would free only what the system is about to take back.
    gc.freeze()


if __name__ == "__main__":
    main()
