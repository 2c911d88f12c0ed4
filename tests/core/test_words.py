from decimal import Decimal

import pytest

from settlement.core.errors import SettlementError
from settlement.core.words import dollars_in, nearest, spans


def test_a_long_run_of_hours_is_a_span():
    assert spans([24, 9, 10, 11, 1, 2, 3, 4, 4]) == "1 to 4, 9, 10, 11, 24"


def test_an_id_without_its_leading_zero_suggests_itself():
    assert nearest("gen_1", ["GEN_13", "GEN_01", "GEN_10"]) == "GEN_01"


@pytest.mark.parametrize(
    ("text", "amount"), [("1250", "1250"), (" $1,250.5 ", "1250.50"), ("-$0.07", "-0.07")]
)
def test_dollars_as_a_person_types_them(text, amount):
    assert dollars_in(text) == Decimal(amount)


@pytest.mark.parametrize("text", ["", "12,50", "1.250,00", "0.001", "1e3", "NaN", "(5)", "1" * 13])
def test_what_is_not_plainly_dollars_is_refused(text):
    with pytest.raises(SettlementError, match="not an amount in dollars"):
        dollars_in(text)
