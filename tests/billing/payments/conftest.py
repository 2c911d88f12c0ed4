import pytest

from tests.support.treasury import Treasury


@pytest.fixture
def treasury(backend, tmp_path):
    return Treasury(tmp_path / "payments")
