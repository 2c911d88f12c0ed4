import pytest

from tests.market.markets import Folder


@pytest.fixture
def market(tmp_path):
    return lambda period: Folder(tmp_path / "market", period).sound()
