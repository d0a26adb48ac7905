import pytest

from egomjx.viewer import page
from tests.viewer.browser import chromium


@pytest.fixture(scope="session")
def _chromium(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as browser:
        yield browser


@pytest.fixture
def browser(_chromium):
    """A tab, in which no test may leave an error, nor a page that goes on playing."""
    yield _chromium
    errors = _chromium.errors
    _chromium.send("Page.navigate", url="about:blank")
    assert not errors


@pytest.fixture
def show(browser, tmp_path):
    def show(replay, fragment="#frame=0", **options):
        (tmp_path / "page.html").write_bytes(page.encode(replay))
        browser.open(tmp_path / "page.html", fragment, **options)

    return show
