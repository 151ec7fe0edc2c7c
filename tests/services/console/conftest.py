from pathlib import Path

import pytest

import twin
from tests.support.brokers import nats
from twin.site.loading import load_site


@pytest.fixture(scope="session")
def km12():
    return load_site(Path(twin.__file__).parent / "examples" / "km12.yaml")


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with nats(tmp_path_factory.mktemp("broker")) as running:
        yield running
