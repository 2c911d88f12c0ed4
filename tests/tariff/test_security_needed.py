import pytest

from settlement.tariff.credit import security_needed


@pytest.mark.parametrize(
    ("exposure", "security", "expected"),
    [
        (900, 1000, (0, 0, "ok")),
        (900, 999, (1, 0, "recommend")),
        (900, 900, (100, 0, "recommend")),
        (901, 900, (102, 1, "call")),
        (-5, 0, (0, 0, "ok")),
    ],
)
def test_more_is_recommended_above_90_percent_and_called_for_above_100(exposure, security, expected):
    needed = security_needed(exposure, security)
    assert (*needed, needed.finding) == expected
