import pytest

from tests.browser import driver


@pytest.fixture(scope="session")
def browser(unavailable):
    if not driver.find_chromium():
        unavailable("Chromium was not found; install it or set LAB_CHROMIUM")
    with driver.chromium() as launched:
        yield launched


@pytest.fixture(scope="session")
def dashboard(browser, tmp_path_factory):
    """The address of `stable-lab`."""
    with driver.server(["-m", "lab"], tmp_path_factory.mktemp("served")) as (url, _):
        yield url
