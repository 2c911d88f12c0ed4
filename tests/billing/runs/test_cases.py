"""The cases, through the books."""

import io

import polars as pl
import pytest

from settlement.tables.result import LINES
from tests.support.cases import all_cases, differences, expected_lines
from tests.support.cli import settlement
from tests.support.small_market import listed, succeed

STAGE = ("--stage", "preliminary")


@pytest.mark.slow
@pytest.mark.parametrize(("case", "month"), [("zonal-month", "2005-06"), ("nodal-month", "2010-03")])
def test_a_month_commits_its_expected_lines(case, month):
    succeed(settlement("run", all_cases()[case] / "market", month, *STAGE))

    stored = succeed(settlement("lines", month, *STAGE, "--format", "csv")).out

    assert differences(pl.read_csv(io.StringIO(stored), schema=LINES), expected_lines(case, month)) == []


if "utilities-2019-11" in all_cases():

    def test_real_prices_reach_four_invoices(backend):
        folder = all_cases()["utilities-2019-11"] / "market"
        succeed(settlement("run", backend.s3.upload(folder) if backend.s3 else folder, "2019-11", *STAGE))
        succeed(settlement("invoice", "2019-11", *STAGE))

        assert [(row["party"], row["total"]) for row in listed("invoices")] == [
            ("PGE", "326412044.71"),
            ("SCE", "332486421.09"),
            ("SDGE", "67274589.70"),
            ("VEA", "1919811.83"),
        ]
        stored = backend.environment.store.list("parties/")
        assert sum("/invoices/" in key and key.endswith(".pdf") for key in stored) == 4
        succeed(settlement("verify"))
