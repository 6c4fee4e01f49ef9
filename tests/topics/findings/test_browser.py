import re
from math import dist
from pathlib import Path

import pandas
import pytest
from helpers import csv_rows, json_lines, write_table
from serving import MARKUP, ROWS, fit_survey
from tiny_models import TEXTS

from domainclust import DomainClusterer
from domainclust.topics.description import layout

pytestmark = pytest.mark.slow
PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}


@pytest.fixture(scope="module")
def folder(tmp_path_factory, word_vectors):
    return fit_survey(
        tmp_path_factory.mktemp("private"), word_vectors, "data.group_column=region", "data.time_column=sent"
    )


@pytest.fixture
def page(open_page, folder):
    page = open_page(f"{(folder / 'report.html').as_uri()}#explore")
    page.wait_for_function("() => labels.length > 0")
    return page


def saved_rows(page):
    with page.expect_download() as waiting:
        page.click("#save-rows")
    return pandas.read_csv(waiting.value.path())


def search(page, words):
    page.fill("#search", words)
    page.wait_for_function(
        "(words) => String(state.terms.map((t) => t.pattern)) === String(termsIn(words).map((t) => t.pattern))",
        arg=words,
    )
    return page.evaluate("state.matches")


def test_without_scripts_it_shows_the_findings_by_size(open_page, folder):
    page = open_page((folder / "report.html").as_uri(), java_script_enabled=False)
    assert page.locator(".topic .name bdi").all_inner_texts() == [
        row["name"] for row in csv_rows(folder / "shares.csv")
    ]
    assert "<u>south" in page.inner_text("#part-groups") and page.locator("#part-trends svg:visible").count() == 3
    assert page.locator("nav:visible, button:visible, #map:visible").count() == 0


def test_it_holds_no_path_command_or_private_column(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert not any(text in page for text in (folder.parent.name, "p17@x", "task=", "localStorage", "fetch("))


def test_an_encoder_in_a_folder_goes_without_its_path(tiny, cli, tmp_path):
    write_table(tmp_path / "letters.csv", [("ab"[n % 2], text) for n, text in enumerate(TEXTS * 2)])
    done = cli("data.path=letters.csv", f"encoder.name={tiny['bert']}", "k=2", "report=true")
    page = (done.folder / "report.html").read_text(encoding="utf-8")
    assert f"<td>{Path(tiny['bert']).name}</td>" in page and tiny["bert"] not in page


def test_the_search_finds_whole_words_in_any_spelling_of_quotes(page):
    assert (
        search(page, "id") == search(page, "can't") == search(page, "CAN’T  my") == search(page, "“find my”") == [181]
    )
    assert search(page, '"my find"') == search(page, "pai") == [] and "whole words" in page.inner_text("#no-hits")
    assert search(page, "pai*") == [182] and search(page, "订单") == [183] and search(page, "a(b [") == []
    assert search(page, "brühe") == [n for n, (_, text) in enumerate(ROWS) if "Brühe" in text]


def test_markup_stays_text(page):
    assert search(page, "onerror") == [180] and page.inner_text("#hits .text") == MARKUP
    page.hover("#map", position=page.evaluate("({x: toX(data.x[180]), y: toY(data.y[180])})"))
    assert page.inner_text("#tip").endswith(MARKUP)
    page.select_option("#colour", label="region")
    assert "<u>south" in page.inner_text("#key") and page.evaluate("window.ran") is None


def test_a_value_a_topic_and_words_combine_and_the_csv_has_the_columns(page, folder):
    table = pandas.read_csv(folder.parent / "survey.csv", sep=";")
    clusters = pandas.Series([row["cluster"] for row in json_lines(folder / "assignments.jsonl")])
    page.click("#open-filters")
    page.click("#filters summary:text-is('region')")
    page.check("#filters label:has-text('north') input")
    page.keyboard.press("Escape")
    page.click(f"#tree .branch[data-key='{page.evaluate('chosenLevel')}.{clusters[0]}']")
    search(page, "garlic")
    wanted = table[(table["region"] == "north") & (clusters == clusters[0]) & table["comment"].str.contains("garlic")]
    chosen = saved_rows(page)
    assert chosen["id"].tolist() == wanted.index.tolist() and chosen["sent"].tolist() == wanted["sent"].str[:7].tolist()
    assert chosen["text"].iloc[-1].startswith("'=garlic")
    page.click("#clear")
    assert page.inner_text("#count") == "184 of 184 rows"


def test_each_label_points_into_its_own_topic_and_chooses_it(page, folder):
    paths = [row["levels"] for row in json_lines(folder / "assignments.jsonl")]
    for level in range(len(paths[0])):
        page.select_option("#colour", value=f"level {level}")
        page.evaluate("labels = []; redraw(0)")
        page.wait_for_function("() => labels.length > 0")
        boxes, points = page.evaluate("[labels, allRows.map((row) => [toX(data.x[row]), toY(data.y[row])])]")
        for box in boxes:
            nearest = min(range(len(points)), key=lambda n: dist(points[n], (box["x"], box["y"])))
            assert paths[nearest][level] == box["number"]
    assert level > 0
    page.click("#map", position={"x": box["left"] + 3, "y": box["top"] + 3})
    chosen = saved_rows(page)
    assert chosen["id"].tolist() == [n for n, path in enumerate(paths) if path[level] == box["number"]]
    listed = page.locator("#hits .topic-name").all_inner_texts()
    assert listed and chosen["cluster_name"].tolist()[: len(listed)] == listed


def test_the_wheel_the_lasso_and_the_keys_work_the_map(page):
    scale = page.evaluate("view.scale")
    page.hover("#map")
    page.mouse.wheel(0, 200)
    page.wait_for_function("(scale) => view.scale < scale", arg=scale)
    members, corner = list(range(60, 120)), page.locator("#map").bounding_box()
    xs, ys = zip(*page.evaluate("(rows) => rows.map((r) => [toX(data.x[r]), toY(data.y[r])])", members), strict=True)
    left, right = corner["x"] + min(xs) - 6, corner["x"] + max(xs) + 6
    top, bottom = corner["y"] + min(ys) - 6, corner["y"] + max(ys) + 6
    page.click("#lasso")
    page.mouse.move(left, top)
    page.mouse.down()
    for place in ((right, top), (right, bottom), (left, bottom)):
        page.mouse.move(*place)
    page.mouse.up()
    assert saved_rows(page)["id"].tolist() == members
    for key in ("0", *["ArrowLeft"] * 30, "Enter"):
        page.locator("#map").press(key)
    assert page.inner_text("#count") == "0 of 184 rows"


def test_on_a_phone_the_largest_topics_come_first_and_nothing_catches_a_swipe(open_page, folder, tmp_path, monkeypatch):
    monkeypatch.setattr(layout, "MAP_ROWS", 40)
    clusterer = DomainClusterer(7, encoder=DomainClusterer.load(folder)._text_encoder, cache_dir=tmp_path / "cache")
    clusterer.fit([text for _, text in ROWS]).merge(5, 6).drop(0)
    page = open_page(clusterer.report(tmp_path / "run").as_uri(), **PHONE)
    assert page.locator(".topic .name bdi").all_inner_texts() == [share["name"] for share in clusterer.shares_]
    assert page.locator(".topic").nth(4).bounding_box()["y"] < 700
    dropped = int((clusterer.labels_ == -1).sum())
    assert page.inner_text("#headline") == f"{184 - dropped} rows in 5 topics"
    assert f"{dropped} dropped" in page.inner_text(".lead")
    page.tap("nav a[href='#explore']")
    assert re.search(rf"a sample of [23]\d of the {184 - dropped} rows", page.inner_text("#coverage"))
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.evaluate("[getComputedStyle(map).touchAction, getComputedStyle(byId('listing')).overflowY]") == [
        "pan-y",
        "visible",
    ]
    page.emulate_media(media="print")
    assert page.is_visible("#headline") and page.is_hidden("#map")


def test_it_works_in_a_notebooks_frame(open_page, folder, tmp_path):
    (tmp_path / "notebook.html").write_text(DomainClusterer.open(folder).show()._repr_html_(), encoding="utf-8")
    frame = open_page((tmp_path / "notebook.html").as_uri()).frame_locator("iframe")
    frame.locator(".topic summary").first.click()
    frame.locator("[data-explore]").first.click()
    assert frame.locator("#count").inner_text() == "64 of 184 rows"
