"""In Chromium, each step does what its screen says, and nothing happens unseen."""

import pandas
import pytest
from helpers import json_lines
from pages import FIRST_ANSWERS, answer, asked, go, name_of_row, settle
from playwright.sync_api import expect

pytestmark = pytest.mark.slow


def rows_to_join(page):
    page.wait_for_selector("dialog.wide:not([aria-busy=true])")
    first_word = page.inner_text("#taken").split()[0]
    return 0 if first_word == "No" else int(first_word)


def test_a_topic_is_seen_widened_and_sharpened_before_it_is_added(app, folder, open_page):
    before, page = app.clusters(), settle(open_page(f"{app.address}#shape"))
    page.click("#add-topic")
    page.fill("dialog[open] textarea", "choir")
    page.locator("dialog[open] input").first.fill("Choirs")
    page.keyboard.press("Enter")
    assert rows_to_join(page) > 0
    page.press("#cut-off", "Home")
    assert rows_to_join(page) == 0
    page.locator("#cut-off").fill("-0.9")
    page.click("#sharpen")
    texts = page.locator("#preview .text").all_inner_texts()
    for box, text in zip(page.locator("#preview input").all(), texts, strict=True):
        box.set_checked("choir" in text)
    page.click("dialog.wide button.primary")  # It shows what the ticks give, and does not add yet.
    expect(page.locator("#sharpen")).to_contain_text("another page")
    promised = rows_to_join(page)
    assert len(texts) == 12 and app.settled()["steps"] == 0
    page.click("dialog.wide button.primary")
    expect(settle(page).locator("#last-step")).to_contain_text(f"{promised} rows moved")
    assert [now for was, now in zip(before, app.clusters(), strict=True) if was != now] == [3] * promised
    for line in (line for line in json_lines(folder / "decisions.jsonl") if "id" in line):
        assert (name_of_row(app, line["id"]) == "Choirs") == (line["kind"] == "tick") == ("choir" in line["text"])


def test_an_unticked_row_has_left_and_is_still_asked_about_after_a_reload(app, open_page):
    app.teach(FIRST_ANSWERS)
    page = settle(open_page(f"{app.address}#shape"))
    page.click("[aria-label='Confirm rows: Boats']")
    page.locator("#confirm-rows input").first.uncheck()
    row = page.evaluate("pageRows[0].id")
    page.dblclick("#confirm")
    expect(page.locator("#teach-question .preface")).to_contain_text("unticked")
    page.reload()
    assert asked(settle(page)) == row and "“Boats”" in page.inner_text("#teach-question .preface")
    answer(page, "<Escape>")
    assert name_of_row(app, row) != "Boats"


def test_a_double_click_is_one_answer_and_undo_in_a_box_is_of_its_text(app, open_page):
    app.teach(FIRST_ANSWERS)
    page = settle(open_page(f"{app.address}#teach"))
    row = asked(page)
    page.locator("#teach-question [role=option]").first.hover()
    for clicks in (1, 2):
        page.mouse.down(click_count=clicks)
        page.mouse.up(click_count=clicks)
        page.wait_for_function("(row) => teacher.current.id !== row && !teacher.isSaving", arg=row)
    go(settle(page), "explore").locator("#search").press_sequentially("mast")
    for key in ("Control+a", "Delete", "Control+z"):
        page.keyboard.press(key)
    expect(page.locator("#search")).to_have_value("mast")
    assert app.settled()["answered"] == sorted([*FIRST_ANSWERS, row])


def test_a_drop_is_refused_after_a_merge_and_can_be_restored(app, open_page):
    first, before = app.names()[0], app.clusters()
    page = settle(open_page(f"{app.address}#shape", allows_failed_requests=True))
    page.click(f"[aria-label='Drop: {first}']")
    app.post("do/edit", edit={"merge": [[0, 1]]})
    page.click("dialog[open] button.primary")
    expect(page.locator("dialog .error")).to_contain_text("just been changed")
    page.keyboard.press("Escape")
    app.post("do/undo")
    settle(page).click(f"[aria-label='Drop: {first}']")
    page.keyboard.press("Enter")
    app.post("do/edit", edit={"rename": {"1": "Second"}})
    settle(page).click(f"[aria-label='Restore: {first}']")
    expect(page.locator("#dropped-topics")).to_be_empty()
    assert app.clusters() == before
    assert app.post("do/edit", 409, edit={"split": {"0": 1}})["error"] == "Give a whole number of pieces, two or more."


def test_the_rule_that_removes_topics_says_so_first_and_they_return(app, open_page):
    app.teach({0: "Food"})
    before, page = app.names(), settle(open_page(f"{app.address}#shape"))
    page.click("#only-own")
    expect(page.locator("dialog[open]")).to_contain_text("The 2 topics that the model found will go, and 120 rows")
    page.keyboard.press("Enter")
    expect(page.locator(".shaped")).to_have_count(1)
    settle(page).click("#only-own")
    expect(page.locator(".shaped")).to_have_count(3)
    assert app.names() == before


def test_the_user_picks_the_columns_beside_a_question(app, open_page):
    page = settle(open_page(f"{app.address}#teach"))
    page.click("#teach-question .choose-cells")
    page.get_by_label("mail", exact=True).locator("visible=true").uncheck()
    page.keyboard.press("Enter")
    expect(page.locator("#teach-question .cells span")).to_have_count(2)
    assert "mail" not in page.inner_text("#teach-question .cells")


def test_the_csv_is_the_list_after_a_clicked_row_has_moved(app, open_page):
    page = settle(open_page(f"{app.address}#explore"))
    cluster = app.clusters()[0]
    page.evaluate("(number) => chooseTopic(chosenLevel, number, 0)", cluster)
    app.post("do/edit", edit={"new": {"Alone": [0]}, "alone": True})
    expect(page.locator("#count")).to_contain_text("63 of")
    with page.expect_download() as waiting:
        page.click("#save-rows")
    rows = pandas.read_csv(waiting.value.path())
    assert len(rows) == 63 and set(rows["cluster"]) == {cluster}


def test_a_pasted_list_is_shown_and_then_added_with_its_themes(app, open_page):
    page = go(settle(open_page(app.address)), "shape")
    page.get_by_role("button", name="Add a codebook").click()
    page.get_by_label("Paste a list").fill("Indoors\n- flour oven\n- violin chord\nOutdoors\n- mast keel")
    page.get_by_role("button", name="Show its topics").click()
    expect(page.locator("#preview li")).to_have_count(3)
    assert "flour oven" not in app.names().values()
    page.get_by_role("button", name="Add", exact=True).click()
    settle(page)
    assert {"flour oven", "violin chord", "mast keel"} <= set(app.names().values())
    expect(go(page, "findings").locator("#screen-findings")).to_contain_text("Outdoors")
