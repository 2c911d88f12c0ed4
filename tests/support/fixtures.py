"""Markets that the tests of several packages share."""

import pytest

from tests.support.desk import DeskMarket
from tests.support.small_market import DAY, SmallMarket


@pytest.fixture
def day_market(tmp_path):
    """The plant makes 1.2 MWh beyond its schedule, which is $60 of neutrality."""
    market = SmallMarket(tmp_path / "market").write(DAY)
    market.meter(DAY, plant="13.2")
    return market


@pytest.fixture
def desk(tmp_path):
    return DeskMarket(tmp_path / "desk").write()
