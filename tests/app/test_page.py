"""The app in Chromium, against the real server."""

import io
import shutil
import threading

import openpyxl
import pandas
import pytest
from helpers import json_lines
from mock_server import said, text_of, topics_of
from pages import FIRST_ANSWERS, answer, asked, go, name_of_row, settle
from playwright.sync_api import expect
from serving import MARKUP, TRUTH, app_on

from domainclust.settings.as_text import saved_config
from domainclust.topics.language_model.answerer import Answerer

pytestmark = pytest.mark.slow
NAME_OF = {"cooking": "Food", "sailing": "Boats", "music": "Tunes"}
SCREENS = ("findings", "explore", "shape", "teach", "check", "history", "files")


def test_a_survey_is_coded_from_the_first_question_to_the_workbook(app, open_page):
    page = settle(open_page(app.address))
    page.select_option("#group-column", label="region")
    expect(page.locator("#part-groups")).to_contain_text("<u>south")
    assert page.locator("#time-column option").all_inner_texts() == ["nothing", "sent"]
    go(page, "teach")
    assert (
        "mail p" in page.inner_text("#teach-question .cells") and page.inner_text("#teach-question .asked") == "comment"
    )
    for _ in range(12):
        answer(page, NAME_OF[TRUTH[asked(page)]], "<Shift+Enter>")
    expect(settle(page).locator("#quality")).to_contain_text("right")
    go(page, "check").press("#draw", "Enter")
    for checked in range(50):
        assert asked(page, "checker") is not None and page.locator("#check-question [aria-selected=true]").count() == 0
        if checked == 49:  # Ranges wait for the whole batch.
            assert all(topic["high"] is None for topic in app.settled()["topics"])
        answer(page, NAME_OF[TRUTH[asked(page, "checker")]], "<Enter>", asker="checker")
    assert all(topic["low"] < topic["high"] for topic in app.settled()["topics"])
    expect(page.locator("#measured")).to_contain_text("of 50 checks")
    with go(page, "files").expect_download() as waiting:
        page.press("[data-file=workbook]", "Enter")
    book = openpyxl.load_workbook(io.BytesIO(waiting.value.path().read_bytes()))
    assert {row[1]: row[3] for row in list(book["Topics"].values)[1:]} == {"Food": 64, "Boats": 60, "Tunes": 60}
    assert waiting.value.suggested_filename == "findings.xlsx" and "Groups" in book.sheetnames


def test_answers_are_replaced_new_topics_are_deliberate_and_a_skip_lasts(app, open_page):
    app.teach(FIRST_ANSWERS)
    page = settle(open_page(f"{app.address}#teach"))
    assert set(page.locator("#teach-question [role=option] bdi").all_inner_texts()) == {"Food", "Boats", "Tunes"}
    first = asked(page)
    page.keyboard.type("99\n")
    page.dispatch_event("#teach-question input", "keydown", {"key": "Enter", "keyCode": 229})
    assert asked(page) == first and app.settled()["steps"] == 1
    answer(page, "<Escape>", "boa", "<Enter>")
    settle(page).locator("#last-answers button").first.press("Enter")
    assert answer(page, "tun", "<Enter>") == first and name_of_row(app, first) == "Tunes"
    skipped, undone = answer(page, "<Escape>"), answer(settle(page), "Novel", "<Enter>", "<Enter>")
    assert name_of_row(app, undone) == "Novel"
    settle(page).keyboard.press("Control+z")
    page.wait_for_function("(row) => teacher.current.id === row", arg=undone)
    assert set(app.names().values()) == {"Food", "Boats", "Tunes"}
    assert skipped not in [row["id"] for row in app.get("view/teach")["questions"]]


def test_a_page_is_confirmed_and_its_unticked_rows_are_asked_about(app, open_page):
    app.teach(FIRST_ANSWERS)
    page = settle(open_page(f"{app.address}#shape"))
    page.press("[aria-label='Confirm rows: Boats']", "Enter")
    expect(page.locator("#confirm-rows input").first).to_be_focused()
    ids = page.evaluate("pageRows.map(({ id }) => id)")
    for key in ("ArrowDown", "Space", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#teach-question .preface")).to_contain_text("unticked")
    assert answer(page, "food", "<Enter>") == ids[1]
    expect(page.locator("#confirm-rows input").first).to_be_focused()
    assert set(ids) <= set(app.settled()["answered"]) and not set(ids) & set(
        page.evaluate("pageRows.map(({ id }) => id)")
    )
    assert [name_of_row(app, row) for row in ids[:3]] == ["Boats", "Food", "Boats"]


def test_several_topics_are_answered_as_a_list_or_as_none(app, open_page):
    app.teach(FIRST_ANSWERS)
    page = settle(open_page(f"{app.address}#shape"))
    page.click("#several")
    page.keyboard.press("Enter")
    go(settle(page), "teach")
    both = answer(page, *["<Backspace>"] * 3, "food", "<Enter>", "Food", "<Enter>", "tunes", "<Enter>", "<Enter>")
    neither = answer(page, *["<Backspace>"] * 3, "<ArrowDown>", "<Enter>")
    topics, names = app.get("view/explore")["topicsOfRow"], app.names()
    assert {names[number] for number in topics[both]} == {"Food", "Tunes"} and topics[neither] == []


def test_ticks_last_through_searches_and_rows_get_the_name_of_a_dropped_topic(app, open_page):
    name = app.names()[2]
    app.post("do/edit", edit={"drop": [2]})
    page = settle(open_page(f"{app.address}#explore"))
    page.fill("#search", "onerror")
    expect(page.locator("#hits .text")).to_have_text([MARKUP])
    page.check("#hits input")
    page.fill("#search", "paid")
    expect(page.locator("#ticked")).to_have_text("1 ticked, 1 of them not listed")
    page.select_option("#colour", label="region")
    page.click("#tick-all")
    page.click("#give")
    page.uncheck("dialog .rule input")
    page.locator("dialog [role=combobox]").fill(name)
    page.press("dialog [role=combobox]", "Shift+Enter")
    expect(page.locator("#ticked")).to_have_text("")
    assert [name_of_row(app, row) for row in (180, 182)] == [name] * 2 and app.clusters().count(3) == 2
    expect(page.locator("#tree h3:text-is('Your topics') + ul > li > div .name")).to_have_text([name])
    assert page.evaluate("window.ran") is None


def test_meaning_rows_like_one_and_columns_combine(app, open_page):
    page = settle(open_page(f"{app.address}#explore"))
    page.fill("#meaning", "harbour")
    page.press("#meaning", "Enter")
    expect(page.locator("#count")).to_contain_text("closest rows")
    assert {TRUTH[row] for row in page.evaluate("listed")} == {"sailing"}
    page.select_option("#colour", label="region")
    page.click("#key button:has-text('north')")
    second = page.evaluate("listed[1]")
    page.locator("#hits button:text-is('Rows like this')").nth(1).click()
    page.wait_for_function("(row) => listed[0] === row", arg=second)
    with page.expect_download() as waiting:
        page.click("#save-rows")
    rows = pandas.read_csv(waiting.value.path())
    assert set(rows["region"]) == {"north"} and rows["mail"].tolist() == [f"p{row}@x" for row in rows["id"]]


def test_two_tabs_shape_the_same_topics_and_undo_after_a_reload(app, open_page, folder):
    page, other = settle(open_page(f"{app.address}#shape")), settle(open_page(app.address))
    first, second, third = app.names().values()
    name = '<b>"Sea" & ${x}</b>'
    page.press(f"[aria-label='Rename: {first}']", "Enter")
    page.keyboard.type(f"{second}\n")
    expect(page.locator("dialog .error")).to_contain_text("already")
    page.locator("dialog[open] input").fill(name)
    page.keyboard.press("Enter")
    expect(other.locator(".topic .name bdi").first).to_have_text(name)
    for each in (second, third):
        settle(page).get_by_label(each, exact=True).check()
    page.click("#merge")
    page.keyboard.type("Both\n")
    expect(settle(page).locator("#screen-shape")).to_be_focused()
    settle(page).press("[aria-label='Split: Both']", "Enter")
    page.keyboard.press("Enter")
    settle(page).press("[aria-label='Drop: Both (2)']", "Enter")
    page.keyboard.press("Enter")
    settle(page).click("#add-topic")
    page.keyboard.type("Drums\tloud things\tdrum, tempo\n")
    page.click("dialog.wide button.primary")
    expect(other.locator(".topic .name bdi", has_text="Drums")).to_have_count(1)
    other.reload()
    go(settle(other), "history").locator("button:text-is('Undo from here')").nth(3).click()
    other.keyboard.press("Enter")
    expect(page.locator(".shaped strong")).to_have_text([name, second, third])
    assert [line["undoes"] for line in json_lines(folder / "decisions.jsonl") if line["kind"] == "undo"] == [5, 4, 3, 2]


def test_both_tabs_move_on_from_a_question_that_one_has_answered(app, open_page):
    page, other = (settle(open_page(f"{app.address}#teach")) for _ in range(2))
    assert asked(other) == asked(page)
    other.wait_for_function("(row) => teacher.current.id !== row", arg=answer(page, "<Enter>"))


def test_the_page_says_when_the_server_has_gone_and_shows_no_answer_as_done(folder, open_page):
    with app_on(folder) as app:
        page = settle(open_page(f"{app.address}#teach", allows_failed_requests=True))
        row = asked(page)
    expect(page.locator("#gone")).to_contain_text(f"task=serve run={folder}")
    page.keyboard.press("Enter")
    expect(page.locator("#messages")).to_contain_text("that was not done")
    assert asked(page) == row


def test_no_screen_is_wider_than_a_phone(app, open_page):
    app.teach(FIRST_ANSWERS | {180: "A" * 80})
    app.post("do/draw", count=5)
    page = open_page(app.address, viewport={"width": 360, "height": 740})
    assert {
        screen: go(page, screen).evaluate("document.documentElement.scrollWidth") for screen in SCREENS
    } == dict.fromkeys(SCREENS, 360)


def test_a_language_model_answers_can_be_stopped_overruled_and_taken_back(app, first_run, open_page, server, tmp_path):
    assert settle(open_page(f"{app.address}#teach")).locator("#assistant").is_hidden()
    let_in = threading.Semaphore(12)

    def reply(request):
        assert let_in.acquire(timeout=60)
        return said(NAME_OF[[*topics_of(text_of(request)), "cooking"][0]])

    server.reply, folder = reply, shutil.copytree(first_run, tmp_path / "assisted")
    with app_on(folder, answerer=Answerer(server.url, "m<b>", tmp_path)) as assisted:
        page = settle(open_page(f"{assisted.address}#teach", allows_failed_requests=True))  # It outlives its server.
        expect(page.locator("#ask-model")).to_be_disabled()
        assisted.teach(FIRST_ANSWERS)
        expect(page.locator("#assistant-where")).to_contain_text(f"{server.url} (m<b>)")
        page.fill("#assistant-rows", "100")
        page.press("#assistant-rows", "Enter")
        expect(page.locator("#assistant-count")).to_have_text("12 of 100 rows")
        page.click("#stop-model")
        expect(page.locator("#assistant-count")).to_contain_text("Stopping")
        let_in.release(100)
        summary = page.locator("#assistant-summary")
        expect(summary).to_contain_text("16 of 100 rows. It stopped, since you pressed Stop.")
        assert sum(line["kind"] == "model_answer" for line in json_lines(folder / "decisions.jsonl")) == 16

        page.locator("#model-answers button").first.click()
        other = "Boats" if TRUTH[asked(page)] != "sailing" else "Food"
        answer(page, other, "<Enter>")
        expect(page.locator("#model-answers")).to_contain_text(f"You: {other}. Model:")
        page.click("#take-back")
        expect(page.locator("#last-step")).to_contain_text("Took back all answers")
        expect(page.locator("#model-answers")).to_be_empty()


def test_the_downloads_say_what_they_hold_and_the_user_chooses(app, folder, open_page):
    def downloaded(key):
        with page.expect_download() as waiting:
            page.click(f"[data-file={key}]")
        settle(page)
        return waiting.value.path().read_text(encoding="utf-8")

    page = settle(open_page(f"{app.address}#files"))
    expect(page.locator(".holds-columns").first).to_have_text("None of your other columns.")
    assert "names inside a text are not found" in page.inner_text("#privacy") and "p7@x" not in downloaded("report")
    page.check("[data-column=mail]")
    expect(settle(page).locator(".holds-columns").first).to_contain_text("“mail”")
    assert "p7@x" in downloaded("report") and "p7@x" not in downloaded("findings")
    assert saved_config(folder)["privacy"] == {"columns": ["mail"], "redact": True}
