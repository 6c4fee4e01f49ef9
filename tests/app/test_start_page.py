"""From a file to a workbook without a terminal, against the real server."""

import json
import stat
import time

import openpyxl
import pytest
import yaml
from helpers import csv_rows, topic_rows, write_table
from pages import go, settle
from playwright.sync_api import expect
from serving import MARKUP, start_page_on

from domainclust.app import uploads
from domainclust.app.wording import in_words_of_page
from domainclust.cli import start

pytestmark = pytest.mark.slow
TEXTS = [text for _, text in topic_rows(40)]
HEADER = ("key", "What was good?", MARKUP, "area", "sent")
PEOPLE = [(f"p{n}", TEXTS[n], TEXTS[-1 - n], "NS"[n % 2], f"2025-{1 + n % 6:02}-15") for n in range(60)]


@pytest.fixture
def root(tmp_path):
    return tmp_path / "outputs"


@pytest.fixture
def home(root, word_vectors):
    with start_page_on(root, word_vectors) as client:
        yield client


@pytest.fixture
def survey(tmp_path):
    return write_table(tmp_path / "survey.csv", PEOPLE, HEADER)


def uploaded(home, content, name="survey.csv"):
    status, reply = home.send(f"upload?name={name}", content)
    assert status == 200, reply
    return json.loads(reply)["upload"]


def started(home, upload, roles):
    home.post("start", upload=upload, roles=roles, areJoined=False, several=False)


def finished(home):
    deadline = time.monotonic() + 90
    while (job := home.post("job"))["outcome"] is None and time.monotonic() < deadline:
        time.sleep(0.05)
    return job


def test_a_file_goes_to_a_workbook_and_its_next_wave_to_both_shares(home, root, survey, open_page, tmp_path):
    book = openpyxl.Workbook()
    for row in [("Our survey",), (), HEADER, *PEOPLE]:
        book.active.append(row)
    book.save(tmp_path / "spring.xlsx")
    page = open_page(home.address, viewport={"width": 390, "height": 800})
    page.set_input_files("#chooser", tmp_path / "spring.xlsx")
    expect(page.locator("#chosen")).to_have_text("2 questions; groups: “area”; dates: “sent”")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth && !window.ran")
    page.get_by_label("Role of sent").select_option("")
    page.click("#start")
    page.wait_for_url("**/run/**", timeout=90_000)
    go(settle(page), "files")
    downloads = []
    page.on("download", lambda download: downloads.append(download))
    for name in ("coded", "workbook", "findings", "model"):
        page.click(f"#screen-files [data-file={name}]")
    expect(page.locator("[aria-busy=true]")).to_have_count(0)
    page.wait_for_timeout(300)
    by_name = {each.suggested_filename: each for each in downloads}
    assert set(by_name) == {"clustered.xlsx", "findings.xlsx", "findings.html", "model.zip"}
    by_name["clustered.xlsx"].save_as(tmp_path / "coded.xlsx")
    title, _, header, *rows = openpyxl.load_workbook(tmp_path / "coded.xlsx").active.values
    assert title[0] == "Our survey" and "What was good?: cluster_name" in header and [r[:5] for r in rows] == PEOPLE
    with go(page, "findings").expect_download() as picture:
        page.click("[data-file='shares.png']")
    assert picture.value.path().read_bytes().startswith(b"\x89PNG")

    page.goto(home.address)
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Sort the next wave").click()
    chooser.value.set_files(write_table(tmp_path / "autumn.csv", PEOPLE[:30], HEADER))
    page.click("#start")
    expect(page.locator("#wave-title")).to_have_text("autumn.csv, beside spring.xlsx", timeout=90_000)
    (wave,) = (file.parent for file in root.glob("*/*/clustered.csv"))
    shares = [
        f"{float(row[key]):.1%}" for row in csv_rows(wave / "shares.csv")[:1] for key in ("earlier_share", "share")
    ]
    assert page.locator("#wave-shares td").all_inner_texts()[1:3] == shares


def test_it_fits_what_the_command_would_in_a_private_folder(home, root, survey, cli):
    upload = uploaded(home, survey.read_bytes(), "..%2F..%2F%24%7Boc.env:HOME%7D*.csv")
    started(home, upload, ["", "text", "", "group", "date"])
    assert finished(home)["outcome"] == "done"
    (file,) = root.glob("*/*/input/*")
    folder, settings = file.parent.parent, ["data.group_column=area", "data.time_column=sent", "data.labels=false"]
    assert file.name == "oc.env_HOME__.csv" and stat.S_IMODE(folder.stat().st_mode) == 0o700
    by_command = cli(survey, "data.text_column=2", *settings).folder
    for name in ("assignments.jsonl", "groups.csv", "trends.csv"):
        assert (folder / name).read_bytes() == (by_command / name).read_bytes()
    configs = [yaml.safe_load((each / "config.yaml").read_text()) for each in (folder, by_command)]
    assert all(configs[0][key] == configs[1][key] for key in ("k", "pca", "mixture", "smoothing", "estimator"))
    home.post("discard", upload=upload)
    assert file.exists() and [run["rows"] for run in home.post("runs")["runs"]] == [60]


def test_a_fit_can_be_stopped_and_an_unused_upload_does_not_stay(root, survey, word_vectors):
    with start_page_on(root, word_vectors) as home:
        upload = uploaded(home, survey.read_bytes())
        started(home, upload, ["", "text", "", "", ""])
        assert "still being worked on" in home.post("start", 409)["error"]
        home.post("stop")
        assert home.post("job")["outcome"] == "stopped" and home.post("preview", upload=upload)["columns"]
    assert not list(root.glob("*/*"))


def test_an_upload_needs_the_token_the_right_host_and_origin_and_keeps_to_its_limit(home, root, monkeypatch):
    assert home.send("/upload?name=a.csv", b"text")[0] == 403
    for header in ({"Host": "example.org"}, {"Origin": "http://example.org"}):
        assert home.send("upload?name=a.csv", b"text", header)[0] == 403
    assert home.send("upload?name=a.csv", b"", {"Content-Length": str(2**30)})[0] == 413
    monkeypatch.setattr(uploads, "MOST_MEGABYTES", 0.001)
    assert home.send("upload?name=a.csv", iter([b"x" * 2000]))[0] == 413
    assert home.post("open", 409, key="../..") and not list(root.glob("*/*"))


@pytest.mark.parametrize(
    ("name", "content"), [("a.xlsx", b"PK\3\4 cut off"), ("a.csv", b"text\n"), ("a.png", b"\x89PNG\0\0")]
)
def test_a_bad_file_gets_its_cause_in_the_pages_words(home, root, name, content):
    message = home.post("preview", 409, upload=uploaded(home, content, name))["error"]
    assert str(root) not in message and "data." not in message and len(message) > 20


def test_a_message_loses_what_only_a_command_could_act_on(tmp_path):
    message = f"{tmp_path}/a.csv has no column 'x=1'. Set data.text_column to one of its columns."
    assert in_words_of_page(message, tmp_path, "Choose again.") == "a.csv has no column 'x=1'. Choose again."


def test_the_command_takes_only_the_settings_of_the_machine(capsys):
    assert start.main(["survey.csv"]) == 1 and "choose in the page" in capsys.readouterr().err
