"""Airflow's command line with a quicker start. `launch db migrate + dags reserialize` runs both in turn."""

import sys
from itertools import groupby

from settlement.core.memory import tune_memory

THEN = "+"


def main() -> None:
    tune_memory()
    from airflow.__main__ import main as airflow

    commands = [list(words) for is_then, words in groupby(sys.argv[1:], THEN.__eq__) if not is_then]
    for command in commands:
        sys.argv[1:] = command
        airflow()  # type: ignore[no-untyped-call]


if __name__ == "__main__":
    main()
