import json

import pytest

from settlement.core.period import Period
from settlement.market.folder import MarketFiles
from settlement.market.quality.gate import check
from tests.support.markets import with_parameters

PARTIES = "party,name\nA,Alpha\nB,Beta"
RESOURCES = """resource,party,kind,zone,service_area,node,pmax_mw,pmin_mw
G,A,generator,NP15,NORTH,N1,120,10
L,A,load,NP15,NORTH,N1,,"""


@pytest.fixture
def judged(tmp_path):
    """The report on a period that holds the given tables, in a market where A has a generator and a load."""

    def judge(period, *, suites=None, reference=(), **tables):
        section = "days" if len(period) > 7 else "months"
        reference_files = {"parties": PARTIES, "resources": RESOURCES} | dict(reference)
        given = reference_files.get("parameters")
        reference_files["parameters"] = with_parameters(given, scope="market", rules="2010")
        for folder, files in (("reference", reference_files), (f"{section}/{period}", tables)):
            (tmp_path / "market" / folder).mkdir(parents=True, exist_ok=True)
            for name, text in files.items():
                (tmp_path / "market" / folder / f"{name}.csv").write_text(text + "\n")
        return check(MarketFiles(str(tmp_path / "market")).snapshot(Period.parse(period)), suites)

    return judge


@pytest.fixture
def own_suite(tmp_path):
    """Writes a suite to the user's folder, and gives the folder."""

    def write(name, *expectations):
        folder = tmp_path / "suites"
        folder.mkdir(exist_ok=True)
        (folder / f"{name}.json").write_text(json.dumps({"name": name, "expectations": expectations}))
        return folder

    return write
