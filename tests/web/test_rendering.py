import subprocess
import sys

import polars as pl
import pytest

from settlement.core.errors import Effect, InputError, Problem
from settlement.web.rendering import explained, page, trimmed


def test_a_refusal_gives_no_advice_on_flags():
    error = InputError([Problem("unread_table", "it is not read", "a.csv", effect=Effect.DROPPED)])

    assert "--accept unread_table" in str(error)
    assert ("unread_table" in explained(error), "--" in explained(error)) == (True, False)


def test_a_refusal_sends_nobody_to_a_listing_of_the_command_line():
    assert explained("there is no run 9: `settlement runs` lists them") == "there is no run 9"


def test_a_listing_drops_only_places_that_say_nothing():
    rows = pl.DataFrame({"mwh": ["1.5", "2.125", None], "whole": ["3", "4", "5"]}).cast(pl.Decimal(38, 6))

    assert trimmed(rows).cast(pl.String).rows() == [("1.500", "3.00"), ("2.125", "4.00"), (None, "5.00")]


def test_a_refused_address_is_a_form_with_what_was_typed_as_text():
    asked = {"needs_login": False, "acted": False, "typed": [("month", '"><b>June')], "again": "/"}

    html = page("refusal", 400, cause="no such month", **asked).body.decode()

    assert ('value="&#34;&gt;&lt;b&gt;June"' in html, "<b>June" in html) == (True, False)


@pytest.mark.slow
def test_rendering_and_progress_need_no_airflow():
    script = "import sys, settlement.web.background, settlement.web.progress; print('airflow' in sys.modules)"

    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "False\n"
