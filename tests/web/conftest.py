import os
import shutil

import pytest

from app.services.plans import daily_plan
from benchmarks.today_page import serving
from tests.web.reader import Reader
from tests.world import PROJECT, add_project, report

_PATIENCE_MS = 60_000


@pytest.fixture
def database_url(request):
    return request.getfixturevalue(f"{getattr(request, 'param', 'sqlite')}_url")


@pytest.fixture
def planned(context):
    """Today's plan, which offers E-new to Ana and N-new to Ben."""
    add_project(context)
    report(context, "E-new", url="https://tracker.example/E-new")
    report(context, "N-new", "network")
    return daily_plan.make_plan(context, PROJECT)


@pytest.fixture
def reader(context):
    """An admin, in a browser that runs no script."""
    return Reader(context)


@pytest.fixture(scope="module")
def chromium():
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=_PATIENCE_MS)
    with sync_playwright() as playwright:
        names = ("chromium", "chromium-browser", "google-chrome")
        path = next(
            filter(None, map(shutil.which, (*names, playwright.chromium.executable_path))), None
        )
        if path is None:
            stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
            stop("The browser tests need Chromium: `apt install chromium` or `playwright install`.")
        browser = playwright.chromium.launch(executable_path=path, args=["--no-sandbox"])
        yield browser
        browser.close()


@pytest.fixture
def page(chromium):
    """A tab that says yes when asked. A script error or a blocked resource fails its test."""
    window = chromium.new_context(timezone_id="UTC")
    window.set_default_timeout(_PATIENCE_MS)
    page, faults = window.new_page(), []
    page.on("pageerror", faults.append)
    page.on("console", lambda said: "Content Security" in said.text and faults.append(said.text))
    page.on("dialog", lambda dialog: dialog.accept())
    yield page
    window.close()
    assert faults == []


@pytest.fixture
def site(context):
    """The address of the service, run in this process on the test's clock, with no worker."""
    with serving(context) as address:
        yield address
