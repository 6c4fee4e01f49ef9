import os
import shutil

import pytest
from helpers import topic_rows, write_table
from playwright.sync_api import sync_playwright

from domainclust.description import places
from domainclust.report.drawing import style_of

pytestmark = pytest.mark.slow
MARKUP = 'oven </script><img src=x onerror="window.ran=1"><script>window.ran=1</script> {{7*7}}'
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=[*QUIET, "--host-resolver-rules=MAP * ~NOTFOUND"])


@pytest.fixture
def open_report(browser, cli, tmp_path):
    problems = []

    def opened(width=1200):
        write_table(tmp_path / "a.csv", [*topic_rows(20), ("<i>$\\x$</i>", MARKUP)])
        report = cli("data.path=a.csv", "k=3", "report=true").folder / "report.html"
        page = browser.new_page(viewport={"width": width, "height": 800})
        page.on("console", lambda message: problems.append(message.text) if message.type == "error" else None)
        page.on("pageerror", problems.append)
        page.on("request", lambda request: None if request.url == report.as_uri() else problems.append(request.url))
        page.goto(report.as_uri())
        return page

    yield opened
    assert problems == []


def test_search_and_hover_work_and_markup_stays_text(open_report):
    page = open_report()
    assert page.locator("article").count() == 3
    page.fill("#search", "ONERROR")
    assert page.inner_text("#count") == "1 of 61 sentences"
    assert page.inner_text("#hits li").endswith(MARKUP)
    x, y = page.evaluate("[toX(data.x[60]), toY(data.y[60])]")
    page.hover("#map", position={"x": x, "y": y})
    assert page.inner_text("#tip").endswith(MARKUP)
    assert "<i>$\\x$</i>" in page.inner_text("#confusion")
    assert page.evaluate("window.ran") is None
    page.fill("#search", "")
    page.click("#legend button")
    assert page.inner_text("#count") == "21 of 61 sentences in cluster 0"


def test_a_large_corpus_is_sampled_and_a_phone_needs_no_sideways_scroll(open_report, monkeypatch):
    monkeypatch.setattr(places, "MAP_ROWS", 40)
    page = open_report(width=360)
    assert "random sample of 40" in page.inner_text("#sampled")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_no_two_of_35_clusters_look_alike():
    assert len({style_of(cluster) for cluster in range(35)}) == 35
