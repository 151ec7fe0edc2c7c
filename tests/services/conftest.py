import logging

import pytest


@pytest.fixture
def logged(caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("railtwin"), "propagate", True)
    return caplog
