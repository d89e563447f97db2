import pytest

from harness.hosts import Star


@pytest.fixture
def star(network, daemon):
    return Star(network, daemon)
