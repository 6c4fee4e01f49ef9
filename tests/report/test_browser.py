import os
import shlex
import shutil
from math import dist
from pathlib import Path

import pandas
import pytest
from helpers import csv_rows, json_lines, topic_rows, write_table
from playwright.sync_api import sync_playwright

from domainclust import DomainClusterer
from domainclust.cli.main import main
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

    def opened(*settings, width=1200):
        rows = [(*row, f"shop {n % 2}") for n, row in enumerate([*topic_rows(20), ("<i>$\\x$</i>", MARKUP)])]
        write_table(tmp_path / "a.csv", rows, ("label", "text", "<u>place"))
        report = tmp_path / "run/report.html"
        cli("data.path=a.csv", *(settings or ["k=3"]), "report=true", "output_dir=run")
        page = browser.new_page(viewport={"width": width, "height": 900})
        page.on("console", lambda message: problems.append(message.text) if message.type == "error" else None)
        page.on("pageerror", problems.append)
        page.on(
            "request", lambda request: None if request.url.endswith("/report.html") else problems.append(request.url)
        )
        page.goto(report.as_uri())
        page.wait_for_function("() => labels.length > 0")
        page.folder = report.parent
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


def run_command(page, which, button, tmp_path, monkeypatch):
    """As a user would: in another folder, which holds the download."""
    with page.expect_download() as waiting:
        page.click(button)
    waiting.value.save_as(tmp_path / "downloads" / waiting.value.suggested_filename)
    monkeypatch.chdir(tmp_path / "downloads")
    program, *arguments = shlex.split(page.inner_text(which))
    assert program == "domainclust" and main(arguments) == 0
    return Path(arguments[-1].removeprefix("output_dir="))


def test_each_label_points_into_its_own_cluster_and_chooses_it(open_report):
    page = open_report("k=auto", "experiment=standard")
    paths = [row["levels"] for row in json_lines(page.folder / "assignments.jsonl")]
    for level in range(len(paths[0])):
        page.select_option("#colour", value=f"level {level}")
        page.evaluate("labels = []; redraw(0)")
        page.wait_for_function("() => labels.length > 0")
        boxes, points = page.evaluate("[labels, allRows.map((row) => [toX(data.x[row]), toY(data.y[row])])]")
        assert sorted(box["number"] for box in boxes) == sorted({path[level] for path in paths})
        for box in boxes:
            assert (
                paths[min(range(len(points)), key=lambda n: dist(points[n], (box["x"], box["y"])))][level]
                == box["number"]
            )
            assert box["left"] - 50 < box["x"] < box["right"] + 50 and box["top"] - 50 < box["y"] < box["bottom"] + 50
    assert level > 0
    page.click("#map", position={"x": box["left"] + 3, "y": box["top"] + 3})
    name = next(
        r["name"]
        for r in csv_rows(page.folder / "levels.csv")
        if (r["level"], r["cluster"]) == (str(level), str(box["number"]))
    )
    chosen = pandas.read_csv(downloaded(page, "#save-rows"))
    assert chosen["id"].tolist() == [n for n, path in enumerate(paths) if path[level] == box["number"]]
    assert set(chosen["cluster_name"]) == set(page.locator("#hits small").all_inner_texts()) == {name}


def test_a_search_becomes_a_topic_that_survives_a_reload_and_is_in_the_next_report(open_report, tmp_path, monkeypatch):
    page, name = open_report(width=1440), 'Sauce: "it\'s" ${x}'
    assert page.evaluate("byId('giving').getBoundingClientRect().bottom") <= 900
    texts = [row["text"] for row in json_lines(page.folder / "assignments.jsonl")]
    matches = [n for n, text in enumerate(texts) if "garlic" in text and "butter" in text and "flour" in text]
    page.fill("#search", "flour garlic  BUTTER")
    assert page.locator("#tree mark").all_inner_texts() == [str(len(matches))]
    page.fill("#topic", name)
    page.press("#topic", "Enter")
    page.reload()
    folder = run_command(page, "#command", "#save-edits", tmp_path, monkeypatch)
    assert {json_lines(folder / "assignments.jsonl")[n]["cluster"] for n in matches} == {3}
    page.goto((folder / "report.html").as_uri())
    assert name in page.locator("#tree .name").all_inner_texts() and page.is_hidden("#pending")


def test_a_clicked_row_moves_and_clusters_split_and_rise(open_report, tmp_path, monkeypatch):
    page = open_report("k=auto", "experiment=standard")
    old = json_lines(page.folder / "assignments.jsonl")
    row = page.evaluate("allRows.find((r) => labels.every((b) => toY(data.y[r]) < b.top || toY(data.y[r]) > b.bottom))")
    page.click("#map", position=page.evaluate("(r) => ({x: toX(data.x[r]), y: toY(data.y[r])})", row))
    assert page.inner_text("#hits .clicked .text") == old[row]["text"]
    target = (old[row]["cluster"] + 1) % 3
    page.fill("#topic", page.evaluate("(n) => nameOf(CHOSEN, n)", target))
    page.click("#give")
    page.check(f"#tree input[value='{target}']")
    page.click("#split")
    page.locator("#tree .opener:enabled").first.click()
    page.locator("#tree ul input").last.check()
    page.click("#promote")
    new = json_lines(run_command(page, "#command", "#save-edits", tmp_path, monkeypatch) / "assignments.jsonl")
    assert {each["cluster"] for each in new} == set(range(5)) and new[row]["cluster"] in (target, 4)


def test_questions_are_answered_by_keyboard(open_report, tmp_path, monkeypatch):
    page = open_report("k=auto", "experiment=standard", "guide.ask=4")
    asked = pandas.read_csv(page.folder / "questions.csv")
    page.press("#to-questions", "Enter")
    assert page.inner_text("#question") == asked["text"][0]
    page.keyboard.type("wrong\n")
    page.keyboard.press("Shift+Enter")
    page.fill("#answer", "=Mine")
    for key in ("Enter", "Escape"):
        page.keyboard.press(key)
    page.reload()
    page.press("#answer", "Enter")
    page.keyboard.type("1\n")
    new = json_lines(
        (folder := run_command(page, "#answer-command", "#save-answers", tmp_path, monkeypatch)) / "assignments.jsonl"
    )
    names = DomainClusterer.load(folder).names_
    assert [names[new[asked["id"][n]]["cluster"]] for n in (0, 2, 3)] == ["=Mine", *asked["suggestion"][[2, 0]]]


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
