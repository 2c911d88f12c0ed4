import re
from pathlib import Path

import pytest

from settlement.core import variables
from settlement.core.errors import SettlementError
from settlement.core.variables import (
    MARKET,
    OASIS_PAUSE,
    OASIS_URL,
    REQUIRE_APPROVAL,
    STILL_SECONDS,
    Variable,
)

ROOT = Path(__file__).parents[2]
ALL = [each for each in vars(variables).values() if isinstance(each, Variable)]


@pytest.mark.parametrize(
    ("variable", "text", "value"),
    [
        *((REQUIRE_APPROVAL, text, True) for text in ("true", "TRUE", " Yes ", "on", "1")),
        *((REQUIRE_APPROVAL, text, False) for text in ("false", "No", "off", "0", "", " ")),
        (STILL_SECONDS, " 60 ", 60),
        (STILL_SECONDS, "0", 0),
        (STILL_SECONDS, "", 300),
        (OASIS_PAUSE, "0.5", 0.5),
        (OASIS_PAUSE, "300", 300),
        (OASIS_PAUSE, ".5", 0.5),
        (STILL_SECONDS, "05", 5),
        # A mirror's address that came out empty must not become the ISO's.
        (OASIS_URL, "", ""),
        (MARKET, "s3://Bucket/My market ", "s3://Bucket/My market "),
    ],
)
def test_a_variable_as_people_type_it(monkeypatch, variable, text, value):
    monkeypatch.setenv(variable.name, text)
    assert variable() == value


@pytest.mark.parametrize(
    ("variable", "text"),
    [
        *((REQUIRE_APPROVAL, text) for text in ("ture", "2", "null")),
        *((STILL_SECONDS, text) for text in ("-1", "1.5", "5m", "yes")),
        *((OASIS_PAUSE, text) for text in ("-1", "301", "nan", "inf", "soon")),
    ],
)
def test_a_misspelt_variable_is_refused_by_name(monkeypatch, variable, text):
    monkeypatch.setenv(variable.name, text)
    with pytest.raises(SettlementError, match=variable.name):
        variable()


def test_the_manual_and_the_code_have_the_same_variables():
    manual = " ".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    # The cases are the tests' own.
    named = set(re.findall(r"SETTLEMENT_[A-Z_]+", manual)) - {"SETTLEMENT_CASES"}
    assert named == {each.name for each in ALL}
