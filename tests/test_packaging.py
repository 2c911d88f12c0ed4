"""The wheel works away from the checkout."""

import csv
import io
import os
import subprocess
import sys
from pathlib import Path
from urllib.request import url2pathname

import pytest

from tests.support.wheel import install_wheel

pytestmark = pytest.mark.server


def test_the_demo_issues_its_invoices_from_an_installed_wheel(tmp_path):
    site = install_wheel(tmp_path)
    variables = os.environ | {"PYTHONPATH": str(site), "SETTLEMENT_HOME": str(tmp_path / "demo" / "home")}

    def run(*command):
        done = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert run(sys.executable, "-c", "import settlement; print(settlement.__file__)").startswith(str(site))
    run(site / "bin" / "settlement", "demo", "demo")
    invoices = list(
        csv.DictReader(io.StringIO(run(site / "bin" / "settlement", "invoices", "--format", "csv")))
    )
    assert {"preliminary", "final"} <= {invoice["stage"] for invoice in invoices}
    for invoice in invoices:
        assert Path(url2pathname(invoice["uri"].removeprefix("file://"))).read_bytes().startswith(b"%PDF")
