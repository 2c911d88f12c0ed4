import re
import shlex
import shutil
from decimal import Decimal

import pytest

from docs.rate_tables import JOBS, page
from settlement.storage.location import open_location
from settlement.studies.workpapers.workpaper import Workpaper
from settlement.tables import TABLES
from tests.support.cli import settlement
from tests.support.jobs import EXAMPLES
from tests.support.reading import read_table

MANUAL = (EXAMPLES.parent / "docs" / "rates.md").read_text()
COMMANDS = re.findall(r"^settlement (\w+ [\w-]+ examples/.*)$", MANUAL, re.MULTILINE)
FEE = ("rates", "forecast-fee", EXAMPLES / "forecast-fee", 2010)


def test_a_step_shows_the_formula_that_it_works_out():
    paper = Workpaper("Title")
    paper.begin("Part")
    result = paper.step(
        "rate", "p((cost - sum(credits)) / volume)", "A.1", cost=2000, credits=[Decimal(-1)], volume=7
    )
    assert result == Decimal("285.85714")
    assert paper.parts[0].steps[0].working == "p((2,000 - sum((-1))) / 7)"


def test_a_second_copy_of_a_table_stops_a_job_until_it_is_accepted(tmp_path):
    folder, out = shutil.copytree(EXAMPLES / "forecast-fee", tmp_path / "job"), tmp_path / "out"
    shutil.copy(folder / "forecast_costs.csv", folder / "forecast_costs (1).csv")
    command = ("rates", "forecast-fee", folder, 2010, "--out", out)

    refused = settlement(*command)

    assert refused.code == 1 and not out.exists()
    assert settlement(*command, *refused.err.split()[-2:]).code == 0


def test_a_step_that_divides_must_round():
    with pytest.raises(ValueError, match="must round"):
        Workpaper("Title").step("third", "1 / 3", "A.1")


def test_the_manual_runs_every_job_and_example():
    assert {" ".join(command.split()[:2]) for command in COMMANDS} == {job.command for job in JOBS}
    assert {command.split()[2] for command in COMMANDS} == {
        f"examples/{found.name}" for found in EXAMPLES.iterdir()
    }
    assert all(f"`settlement {job.command}`" in page() for job in JOBS)


@pytest.mark.parametrize("command", COMMANDS)
def test_an_example_gives_market_tables_and_a_cited_workpaper(command, tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    arguments = shlex.split(command)
    outcome = settlement(*arguments)
    assert outcome.code == 0, outcome.err
    assert "warning" not in outcome.err.replace("warning: bid_", "")
    out = tmp_path / arguments[arguments.index("--out") + 1]
    for file in out.glob("*.csv"):
        if file.stem in TABLES:
            reading = read_table(TABLES[file.stem], file.read_bytes(), file.name)
            assert reading.checked().height and not reading.warnings
    sections = re.findall(r"    \[(.*)\]$", (out / "workpaper.txt").read_text(), re.MULTILINE)
    assert sections and all(re.match("Schedule|Section|Appendix", section) for section in sections)


def test_the_workbook_has_numbers_and_the_input(job):
    book = job("rates forecast-fee", "forecast-fee", 2010).workbook()
    assert book.sheetnames == ["Steps", "Input forecast_costs", "Input projected_energy"]
    row = next(row for row in book["Steps"].values if row[1] == "fee")
    assert row[2:] == (
        0.075,
        None,
        "Schedule 4",
        "p(min(cap, cost / energy))",
        "p(min(0.10, 600,000.00 / 8,000,000))",
    )


def test_a_different_file_is_replaced_only_when_asked(tmp_path):
    mine = tmp_path / "parameters.csv"
    mine.write_text("name,value\nscope,participant\n")
    refused = settlement(*FEE, "--out", tmp_path)
    assert (refused.code, list(tmp_path.iterdir())) == (1, [mine])
    assert "scope" in mine.read_text()
    assert settlement(*FEE, "--out", tmp_path, "--replace").code == 0
    assert settlement(*FEE, "--out", tmp_path, "--format", "csv").out == mine.read_text()


def test_bad_input_is_reported_as_for_a_market(job):
    tables = {"forecast_costs": None, "projected_energy": "resource,mwh\nWind,lots\nSun,1\nSun,2"}
    refusal = job("rates forecast-fee", "forecast-fee", 2010, **tables).refusal()
    assert "forecast_costs" in refusal
    assert "projected_energy.csv, row 2, column mwh, value 'lots'" in refusal
    assert "duplicate" in refusal


def test_a_misnamed_optional_table_is_not_passed_over_in_silence(job):
    done = job("rates access", "access", 2005, transition_terms=None, transition_term="party\nHILLCITY")
    assert "transition_term.csv" in done.err


@pytest.mark.parametrize(("filed", "code"), [("0.075,", 0), ("0.08,0.005", 0), ("0.08,0.004", 1)])
def test_a_filing_is_checked(job, filed, code):
    done = job("rates forecast-fee", "forecast-fee", 2010, filed=f"step,value,tolerance\nFee,{filed}")
    assert done.code == code
    assert ("fee is filed as 0.08, but works out as 0.075" in done.err) == bool(code)
    assert done.rates() == {"intermittent.forecast_fee": Decimal("0.075")}


def test_a_filed_figure_must_name_one_step(job):
    quarterly = ("rates quarterly", "quarterly", "2010-05-12")
    assert "did you mean threshold?" in job(*quarterly, filed="step,value\nthreshhold,1").refusal()
    assert "gmc.ets_net_energy; gmc.crs_exports" in job(*quarterly, filed="step,value\nthreshold,1").refusal()
    assert job(*quarterly, filed="step,part,value\nthreshold,exports,1000000").code == 0


def test_input_and_results_on_s3(s3_url):
    location = open_location(s3_url)
    for file in (EXAMPLES / "bids").iterdir():
        location.write(f"in/{file.name}", file.read_bytes())
    outcome = settlement("bids", "verify", f"{s3_url}/in", "2010-07-15", "--out", f"{s3_url}/out")
    assert outcome.code == 0, outcome.err
    assert b"HYDRO_1,DA,15,spin,60.000000" in location.read("out/as_awards.csv")
