"""Suites that a user edits, adds or breaks."""

import json

import great_expectations as gx
import pytest
from great_expectations.expectations.row_conditions import Column

from settlement.core.errors import InputError, SettlementError
from settlement.market.quality.suites import built_in_folder

DAY = "2010-07-15"
METER = "resource,hour,mwh\nG,1,100\nG,2,400\nL,1,500"


def between(column="mwh", severity="critical", **arguments):
    kwargs = {"column": column, **arguments}
    return {"type": "expect_column_values_to_be_between", "kwargs": kwargs, "severity": severity}


def test_an_edited_copy_replaces_the_built_in_suite(judged, tmp_path, monkeypatch):
    assert [warning.row for warning in judged(DAY, meter=METER).warnings] == [3]
    edited = (built_in_folder() / "meter.json").read_text().replace('"warning"', '"critical"')
    (tmp_path / "meter.json").write_text(edited)
    monkeypatch.setenv("SETTLEMENT_EXPECTATIONS", str(tmp_path))
    report = judged(DAY, meter=METER)
    assert ([error.row for error in report.errors], report.warnings) == ([3], ())
    assert "resources" in {outcome.table for outcome in report.outcomes}


def test_an_edit_counts_at_once(judged, own_suite):
    for limit, rows in ((450, [4]), (350, [3, 4])):
        report = judged(DAY, suites=own_suite("meter", between(max_value=limit)), meter=METER)
        assert [error.row for error in report.errors] == rows


def test_an_empty_suite_switches_one_off(judged, own_suite):
    assert judged(DAY, suites=own_suite("meter"), meter=METER).verdict == "passed"


def test_a_second_suite_for_a_table_runs_beside_the_first(judged, own_suite):
    report = judged(DAY, suites=own_suite("meter.ours", between(max_value=450)), meter=METER)
    assert [problem.row for problem in report.errors + report.warnings] == [4, 3]


@pytest.mark.parametrize(
    ("severity", "result", "errors", "warnings"),
    [
        ("critical", "error", 1, 0),
        ("error", "error", 1, 0),
        (None, "error", 1, 0),
        ("WARNING", "warning", 0, 1),
        ("info", "info", 0, 0),
    ],
)
def test_severities(judged, own_suite, severity, result, errors, warnings):
    report = judged(DAY, suites=own_suite("meter", between(severity=severity, max_value=450)), meter=METER)
    assert (report.worst_first[0].result, len(report.errors), len(report.warnings)) == (
        result,
        errors,
        warnings,
    )


def test_a_suite_saved_by_great_expectations_with_a_row_condition(judged, tmp_path):
    expectation = gx.expectations.ExpectColumnValuesToBeBetween(
        column="mwh", max_value=300, row_condition=Column("kind") == "load"
    )
    (tmp_path / "meter.json").write_text(
        json.dumps(gx.ExpectationSuite("ours", [expectation]).to_json_dict())
    )
    assert [(error.row, error.value) for error in judged(DAY, suites=tmp_path, meter=METER).errors] == [
        (4, "500")
    ]


def test_mostly_allows_a_few(judged, own_suite):
    suites = own_suite("meter", between(max_value=450, mostly=0.6), between(max_value=350, mostly=0.6))
    assert [error.row for error in judged(DAY, suites=suites, meter=METER).errors] == [3, 4]


def test_expectations_of_text_and_of_empty_cells(judged, own_suite):
    suites = own_suite(
        "resources",
        {"type": "expect_column_values_to_match_regex", "kwargs": {"column": "resource", "regex": "^G"}},
        {"type": "expect_column_values_to_not_be_null", "kwargs": {"column": "pmax_mw"}},
    )
    errors = judged(DAY, suites=suites, meter=METER).errors
    assert [(error.row, error.column, error.value) for error in errors] == [
        (3, "resource", "L"),
        (3, "pmax_mw", None),
    ]


def test_an_expectation_of_dates(judged, own_suite):
    suites = own_suite("payments_calendar", between("final_payment", max_value="2010-12-31"))
    calendar = "trading_day,final_payment\n2010-07-14,2010-11-01\n2010-07-15,2100-11-01\n2010-07-16,"
    errors = judged(DAY, suites=suites, reference={"payments_calendar": calendar}, meter=METER).errors
    assert [(error.row, error.value) for error in errors] == [(3, "2100-11-01")]


def test_an_expectation_of_a_whole_column(judged, own_suite):
    total = {"type": "expect_column_sum_to_be_between", "kwargs": {"column": "mwh", "max_value": 900}}
    (error,) = judged(DAY, suites=own_suite("meter", total), meter=METER).errors
    assert (
        str(error)
        == "days/2010-07-15/meter.csv, column mwh: found 1000 in meter; expected the sum to be at most 900"
    )


def test_a_suite_can_demand_a_table_on_the_days_that_could_have_it(judged, own_suite):
    some = {"type": "expect_table_row_count_to_be_between", "kwargs": {"min_value": 1}}
    own_suite("prices", some)
    own_suite("icpm", some)
    (error,) = judged(DAY, suites=own_suite("schedules", some), meter=METER).errors
    assert str(error) == "found 0 in schedules; expected the row count to be at least 1"


@pytest.mark.parametrize(
    ("expectation", "cause"),
    [
        (between("mhw", max_value=1), "'mhw' is no column of meter; did you mean 'mwh'?"),
        (
            between(severity="fatal", max_value=1),
            "'fatal' is no severity; use one of critical, error, warning, info",
        ),
        (
            between(max_value=1) | {"type": "expect_column_values_to_be_betwen"},
            "did you mean 'expect_column_values_to_be_between'?",
        ),
        (between(max_value=1) | {"severty": "info"}, "'severty' is no field; did you mean 'severity'?"),
        (between(maximum=1), "expectation 2: maximum: extra fields not permitted"),
        (between(), "min_value"),
        (between(max_value=1, mostly=7), "mostly"),
        (between("resource", max_value=1), "cannot be evaluated"),
        (between(max_value={"$PARAMETER": "limit"}), "cannot be evaluated"),
        (between(max_value=1, row_condition=(Column("knid") == "load").dict()), "knid"),
        ({"type": "expect_column_to_exist"}, 'it needs a "type" and "kwargs"'),
        ("mwh < 5", 'it needs a "type" and "kwargs"'),
    ],
)
def test_a_broken_expectation_is_refused_not_skipped(judged, own_suite, expectation, cause):
    suites = own_suite("meter", between(min_value=0), expectation)
    with pytest.raises(InputError) as refusal:
        judged(DAY, suites=suites, meter=METER)
    (problem,) = refusal.value.problems
    assert problem.file == str(suites / "meter.json")
    assert cause in problem.cause
    assert "Traceback" not in problem.cause


def test_all_broken_files_are_named_together(judged, own_suite):
    suites = own_suite("metre")
    (suites / "prices.json").write_text('{\n"expectations": [\n{"type": 1}\n{}]}')
    (suites / "lmps.json").write_text("[]")
    (suites / "trades.json").write_bytes(b'{"name": "\xe9"}')
    with pytest.raises(InputError) as refusal:
        judged(DAY, suites=suites, meter=METER)
    assert [str(problem).removeprefix(f"{suites}/") for problem in refusal.value.problems] == [
        'lmps.json: it needs a list named "expectations"',
        "metre.json: a suite is named after the table that it judges, "
        "and 'metre' is no table; did you mean 'meter'?",
        "prices.json, row 4: not JSON: Expecting ',' delimiter",
        "trades.json: not JSON text; save it as UTF-8",
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_suite_as_windows_saves_it(judged, own_suite, encoding):
    file = own_suite("meter", between(max_value=450)) / "meter.json"
    file.write_text(file.read_text(), encoding=encoding)
    assert [error.row for error in judged(DAY, suites=file.parent, meter=METER).errors] == [4]


def test_a_folder_without_suites_is_refused(judged, tmp_path):
    with pytest.raises(SettlementError, match="nowhere is not a folder of expectation suites"):
        judged(DAY, suites=tmp_path / "nowhere", meter=METER)
