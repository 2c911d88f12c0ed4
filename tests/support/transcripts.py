"""Runs the commands of a page of the manual. A `text` block after an `sh` block is what that prints.

`python -m tests.support.transcripts docs/tutorial.md` writes the present output into the page.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
_BLOCKS = re.compile(r"```sh\n(?P<commands>.*?)```\n(?:\n```text\n(?P<output>.*?)```\n)?", re.DOTALL)
_EXPORTS = re.compile(r"^export .*\n", re.MULTILINE)


def replayed(page, folder):
    """The page, with what its commands print when they are run in `folder`, whose path is shown as `…`."""
    source = page.read_text(encoding="utf-8")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    variables = os.environ | {"PATH": path, "COLUMNS": "110", "SETTLEMENT_HOME": str(folder / ".settlement")}

    def run(block):
        commands = block["commands"]
        # Each block gets a shell of its own, where the reader keeps one.
        exports = "".join(_EXPORTS.findall(source, 0, block.start()))
        done = subprocess.run(
            ["sh", "-ec", exports + commands],
            cwd=folder,
            env=variables | {"PYTHONUNBUFFERED": "1"},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        )
        assert done.returncode == ("# exits 1" in commands), f"{commands}\n{done.stdout}"
        printed = done.stdout.replace(str(folder.resolve()), "…")
        output = "" if block["output"] is None else f"\n```text\n{printed}```\n"
        return f"```sh\n{commands}```\n{output}"

    text, blocks = _BLOCKS.subn(run, source)
    assert blocks, f"{page} has no commands"
    return text


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        with tempfile.TemporaryDirectory() as scratch:
            Path(argument).write_text(replayed(Path(argument), Path(scratch)), encoding="utf-8")
