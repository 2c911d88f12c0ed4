import subprocess
import sys

import pytest

from settlement.core.errors import Effect, InputError, Problem
from settlement.web.rendering import explained, page


def test_a_refusal_gives_no_advice_on_flags():
    error = InputError([Problem("unread_table", "it is not read", "a.csv", effect=Effect.DROPPED)])

    assert "--accept unread_table" in str(error)
    assert ("unread_table" in explained(error), "--" in explained(error)) == (True, False)


def test_a_refused_address_is_a_form_with_what_was_typed_as_text():
    asked = {"needs_login": False, "acted": False, "typed": [("month", '"><b>June')], "again": "/"}

    html = page("refusal", 400, cause="no such month", **asked).body.decode()

    assert ('value="&#34;&gt;&lt;b&gt;June"' in html, "<b>June" in html) == (True, False)


@pytest.mark.slow
def test_rendering_and_progress_need_no_airflow():
    script = "import sys, settlement.web.background, settlement.web.progress; print('airflow' in sys.modules)"

    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "False\n"
