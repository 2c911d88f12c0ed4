"""Files that a user asks for by name."""

import pytest

from settlement.core.errors import InputError
from settlement.storage.outputs import write_outputs
from tests.support.cli import settlement
from tests.support.small_market import DAY, SmallMarket, succeed


def refusals(files, **options):
    with pytest.raises(InputError) as refusal:
        write_outputs({str(path): data for path, data in files.items()}, **options)
    return [problem.code for problem in refusal.value.problems]


def test_our_own_unchanged_file_is_written_again_by_any_address(tmp_path, monkeypatch):
    report = tmp_path / "out" / "a 1%.csv"
    write_outputs({str(report): b"one"})
    monkeypatch.chdir(report.parent)
    write_outputs({report.name: b"two"})
    write_outputs({report.as_uri(): b"three"})
    assert report.read_bytes() == b"three"


def test_an_edited_file_and_a_strange_one_are_kept_and_nothing_is_written(tmp_path):
    edited, strange, new = (tmp_path / name for name in "abc")
    write_outputs({str(edited): b"draft"})
    edited.write_bytes(b"edited")
    strange.write_bytes(b"theirs")

    assert refusals(dict.fromkeys((new, edited, strange), b"ours")) == ["output_exists"] * 2
    assert (edited.read_bytes(), strange.read_bytes(), new.exists()) == (b"edited", b"theirs", False)
    write_outputs({str(strange): b"ours"}, replace=True)
    assert strange.read_bytes() == b"ours"


def test_a_markets_input_is_kept_even_if_we_wrote_it(day_market, tmp_path):
    statement, link = day_market.folder / "statements" / "s.csv", tmp_path / "link.csv"
    write_outputs({str(statement): b"lines"}, as_input=True)
    link.symlink_to(statement)

    assert refusals({statement: b"report", link: b"report"}) == ["output_is_input"] * 2
    assert refusals({day_market.folder / "reference/parties.csv": b""}, replace=True) == ["output_is_input"]
    for data in (b"one", b"two"):
        write_outputs({str(day_market.folder / "reports" / "r.csv"): data})


def test_a_new_report_does_not_go_where_the_market_would_read_it(day_market):
    reports = [
        day_market.folder / folder / "r.csv" for folder in ("statements", f"days/{DAY}", "feeds/meter")
    ]
    assert refusals(dict.fromkeys(reports, b"report")) == ["output_is_input"] * 3
    assert not any(report.exists() for report in reports)
    write_outputs({str(day_market.folder / "invoices" / "checked.csv"): b"report"})


def test_a_report_is_written_though_nothing_can_be_remembered(tmp_path, monkeypatch):
    (tmp_path / "state").touch()
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    write_outputs({str(tmp_path / "r.csv"): b"one"})
    assert refusals({tmp_path / "r.csv": b"two"}) == ["output_exists"]


def test_a_party_named_as_a_formula_is_text_and_an_amount_stays_a_number(tmp_path):
    market = SmallMarket(tmp_path / "market", seller="=1+1").write(DAY)
    succeed(market.run(DAY, "preliminary"))
    for command in (["calculate", market, DAY], ["lines", DAY, "--stage", "preliminary"]):
        rows = settlement(*command, "--format", "csv").rows()
        assert ("'=1+1", "-360.00") in [(row["party"], row["amount"]) for row in rows]
