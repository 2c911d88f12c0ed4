"""The gate in a process of its own, laid out as the wheel is."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from tests.support.small_market import DAY, SmallMarket

ROOT = Path(__file__).parents[3]
PROGRAM = """
import sys

def refuse_the_network(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo"):
        print("network", arguments, file=sys.stderr)
        raise OSError(event)

sys.addaudithook(refuse_the_network)

from settlement.core.period import Period
from settlement.market.folder import MarketFiles
from settlement.market.quality import gate

snapshot = MarketFiles(sys.argv[1]).snapshot(Period.parse(sys.argv[2]))
report = gate.check(snapshot)
assert "great_expectations" not in sys.modules
gate.breaches_in = lambda *_: {}
assert gate.check(snapshot) == report
assert "great_expectations" in sys.modules
print(report.outcomes[0].suite, len(report.html()))
"""


@pytest.mark.slow
def test_an_installed_gate_finds_its_suites_and_prints_writes_and_sends_nothing(tmp_path):
    site, work = tmp_path / "site", tmp_path / "work"
    wheel = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]["targets"]["wheel"]
    shutil.copytree(ROOT / "settlement", site / "settlement")
    shutil.copytree(ROOT / "expectations", site / wheel["force-include"]["expectations"])
    work.mkdir()
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM, SmallMarket(tmp_path / "market").write(DAY).folder, DAY],
        cwd=work,
        env=os.environ | {"PYTHONPATH": str(site), "HOME": str(work), "GX_ANALYTICS_ENABLED": "true"},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.startswith(str(site / "settlement/market/quality/expectations"))
    assert list(work.iterdir()) == []
