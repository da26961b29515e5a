import os
import random
from pathlib import Path

import pytest

from support.browser import Page, chromium

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

# However the tests are started, their DDS traffic stays on loopback, in a domain of their own.
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ.pop("ROS_STATIC_PEERS", None)
os.environ.pop("ROS_DISCOVERY_SERVER", None)
# Parallel workers must not share a domain, since they would share /clock.
_worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
_workers = int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 1))
os.environ["ROS_DOMAIN_ID"] = str(random.SystemRandom().randrange(1 + _worker, 101, _workers))


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real and simulated logs, which is not part of the repository."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the reference logs are not in ../shared/data")
    return SHARED_DATA


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def open_page(browser):
    """A page whose scripts have failed fails the test."""
    pages = []

    def opened(address, *size, **options):
        pages.append(Page(browser, address, *size, **options))
        return pages[-1]

    yield opened
    for page in pages:
        page.tab.close()
    assert not [error for page in pages for error in page.errors]
