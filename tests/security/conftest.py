import pytest

from tests.security.town import Town


@pytest.fixture
def town(site):
    return Town(site)
