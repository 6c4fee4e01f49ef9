import os
import shutil

import pandas
import pytest
from helpers import json_lines, topic_rows, write_table
from playwright.sync_api import sync_playwright

from domainclust import DomainClusterer
from domainclust.description import sentence_map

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
        rows = [(*row, f"shop {n % 2}") for n, row in enumerate([*topic_rows(20), ("<i>$\\x$</i>", MARKUP)])]
        write_table(tmp_path / "a.csv", rows, ("label", "text", "<u>place"))
        report = tmp_path / "run/report.html"
        cli("data.path=a.csv", "k=3", "report=true", "output_dir=run")
        page = browser.new_page(viewport={"width": width, "height": 900})
        page.on("console", lambda message: problems.append(message.text) if message.type == "error" else None)
        page.on("pageerror", problems.append)
        page.on("request", lambda request: None if request.url == report.as_uri() else problems.append(request.url))
        page.goto(report.as_uri())
        page.wait_for_function("() => labels.length > 0")
        return page

    yield opened
    assert problems == []


def downloaded(page, button):
    with page.expect_download() as waiting:
        page.click(button)
    return waiting.value.path()


def test_search_and_hover_work_and_markup_stays_text(open_report):
    page = open_report()
    assert page.locator("article").count() == 3
    page.fill("#search", "ONERROR")
    assert page.inner_text("#count") == "1 of 61 sentences"
    assert page.inner_text("#hits .text") == MARKUP
    x, y = page.evaluate("[toX(data.x[60]), toY(data.y[60])]")
    page.hover("#map", position={"x": x, "y": y})
    assert page.inner_text("#tip").endswith(MARKUP)
    assert "<i>$\\x$</i>" in page.inner_text("#confusion")
    page.select_option("#colour", label="<u>place")
    assert page.locator("#bars li").count() == 4 and "shop 0 51%, shop 1 49%" in page.inner_text("#bars")
    assert page.evaluate("window.ran") is None


def test_names_hide_neither_each_other_nor_any_point(open_report):
    page = open_report()
    boxes, points = page.evaluate("[labels, allRows.map((row) => [toX(data.x[row]), toY(data.y[row])])]")
    corners = [(box[x], box[y]) for box in boxes for x in ("left", "right") for y in ("top", "bottom")]
    assert len(boxes) == 3
    assert not any(
        b["left"] < x < b["right"] and b["top"] < y < b["bottom"] for b in boxes for x, y in points + corners
    )


def test_zoom_lasso_rename_and_merge_and_then_task_edit(open_report, cli, tmp_path):
    page, old = open_report(), json_lines(tmp_path / "run/assignments.jsonl")
    scale = page.evaluate("view.scale")
    page.hover("#map")
    page.mouse.wheel(0, 200)
    page.wait_for_function("(scale) => view.scale < scale", arg=scale)
    members, corner = [row["id"] for row in old if row["cluster"] == 1], page.locator("#map").bounding_box()
    xs, ys = zip(*page.evaluate("(rows) => rows.map((r) => [toX(data.x[r]), toY(data.y[r])])", members), strict=True)
    left, right = corner["x"] + min(xs) - 6, corner["x"] + max(xs) + 6
    top, bottom = corner["y"] + min(ys) - 6, corner["y"] + max(ys) + 6
    page.click("#lasso")
    page.mouse.move(left, top)
    page.mouse.down()
    for place in ((right, top), (right, bottom), (left, bottom)):
        page.mouse.move(*place)
    page.mouse.up()
    assert page.inner_text("#count") == "20 of 61 sentences in the lasso"
    chosen = pandas.read_csv(downloaded(page, "#save-rows"))
    assert chosen["id"].tolist() == members and chosen["text"].tolist() == [old[row]["text"] for row in members]

    name = 'Sea: "法" #1 <b>'
    page.check("#tree input[value='2']")
    page.fill("#new-name", name)
    page.click("#rename")
    for number in (1, 2):
        page.check(f"#tree input[value='{number}']")
    page.click("#merge")
    page.check("#tree input[value='0']")
    page.click("#drop")
    page.click("#undo")
    assert page.locator("#tree .name").all_inner_texts()[1:] == [name]
    folder = cli("task=edit", "model=run", f"edit.file={downloaded(page, '#save-edits')}", "data.path=a.csv").folder
    assert [row["cluster"] for row in json_lines(folder / "assignments.jsonl")] == [min(r["cluster"], 1) for r in old]
    assert DomainClusterer.load(folder).names_[1] == name


def test_the_keyboard_moves_the_map_and_chooses(open_report):
    page = open_report()
    page.locator("#tree .branch").first.press("Enter")
    assert page.inner_text("#count").startswith("21 of 61 sentences in")
    page.locator("#clear").press("Enter")
    for key in ("0", *["ArrowLeft"] * 30, "Enter"):
        page.locator("#map").press(key)
    assert page.inner_text("#count") == "0 of 61 sentences in the lasso"


def test_a_large_corpus_is_sampled_and_a_phone_needs_no_sideways_scroll(open_report, monkeypatch):
    monkeypatch.setattr(sentence_map, "MAP_ROWS", 40)
    page = open_report(width=360)
    assert "random sample of 40" in page.inner_text("#sampled")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_the_enter_that_confirms_a_composed_word_renames_nothing(open_report):
    page = open_report()
    page.locator("#tree input[type=checkbox]").first.check()
    page.fill("#new-name", "half a name")
    page.dispatch_event("#new-name", "keydown", {"key": "Enter", "keyCode": 229})
    assert page.is_disabled("#undo")
    page.press("#new-name", "Enter")
    assert page.is_enabled("#undo")
