import pytest

from egomjx import generated


@pytest.fixture(scope="session")
def stroll():
    """A few seconds of walking round a bend, with feet that stay where they are put."""
    return generated.generate("curve", 0)[30:130]
