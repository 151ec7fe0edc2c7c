import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.brokers import nats

PATIENCE_MS = 90_000
expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def page(browser):
    """A script's error or a breach of the content security policy fails the test."""
    with browser.new_context(
        viewport={"width": 1440, "height": 900}, locale="en", timezone_id="Asia/Tokyo"
    ) as context:
        context.set_default_timeout(PATIENCE_MS)
        errors = []
        page = context.new_page()
        page.on("pageerror", lambda error: errors.append(error.stack))
        page.on("console", lambda line: "Content Security Policy" in line.text and errors.append(line.text))
        yield page
    assert not errors


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with nats(tmp_path_factory.mktemp("broker")) as running:
        yield running
