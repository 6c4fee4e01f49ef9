import csv
import errno
import io
import json
import signal
import socket
import threading
import zipfile

import numpy as np
import openpyxl
import psutil
import pytest
from helpers import blobs, csv_rows, json_lines, topic_rows, write_table
from serving import ROWS, TRUTH, app_on, app_process, fit_survey

from domainclust import DomainClusterer, DomainclustError
from domainclust.app import workspace
from domainclust.app.replies import MOST_BYTES
from domainclust.topics.run import run as run_module

FIRST_ANSWERS = {60: "Boats", 61: "Boats", 0: "Food", 1: "Food", 120: "Tunes", 121: "Tunes"}
NO_COLUMNS = {"group_column": None, "time_column": None, "period": "auto", "day_first": None}


def number_of(app, name):
    return next(number for number, text in app.names().items() if text == name)


def test_only_the_page_with_the_token_is_answered(app):
    own = f"http://127.0.0.1:{app.url.port}"
    for path in ("/", "/state", "/view/rows", "/wrong/view/rows", f"{app.url.path[:-2]}/state", "/%C3%A9/state"):
        status, content = app.send(path)
        assert status == 403 and b"garlic" not in content and app.url.path.encode() not in content
    for headers in ({"Host": f"example.org:{app.url.port}"}, {"Origin": "http://example.org"}, {"Origin": "null"}):
        assert app.send("view/rows", headers=headers)[0] == 403
        assert app.send("do/edit", json.dumps({"edit": {"drop": [0]}}), headers)[0] == 403
    assert app.send("view/rows", headers={"Origin": own})[0] == 200 and app.settled()["steps"] == 0
    listening = [each.laddr for each in psutil.Process().net_connections() if each.status == "LISTEN"]
    assert [ip for ip, port in listening if port == app.url.port] == ["127.0.0.1"]


def test_no_path_names_a_file_and_odd_requests_change_nothing(app):
    for path in ("config.yaml", "file/config.yaml", "file/..%2Fconfig.yaml", "file/../run/rows.jsonl", "view/__doc__"):
        assert app.send(path)[0] == 404
    assert app.send("do/edit", b" " * (MOST_BYTES + 1))[0] == 413
    for body in (b"{", b"[]", b"[" * 100_000, b'{"id": "1", "topics": [0]}', b'{"id": 1, "topics": ["New"]}'):
        assert app.send("save-answer", body)[0] == 400
    app.post("save-answer", 400, id=2**70, topics=[0])
    for fields in ({"id": 9999, "topics": [0]}, {"id": 1, "topics": [77]}, {"id": 1, "topics": [0, 1]}):
        app.post("save-answer", 409, **fields)
    assert "needs a name" in app.post("do/fit-answers", 409, answers=[{"id": 1, "topics": [" "]}])["error"]
    assert "just changed" in app.post("do/edit", 409, edit={"drop": [9]})["error"]
    assert app.settled()["steps"] == 0


def test_every_kind_of_step_gives_what_python_gives(app, first_run, tmp_path, folder):
    app.teach(FIRST_ANSWERS)
    food, boats = number_of(app, "Food"), number_of(app, "Boats")
    app.post("save-answer", id=62, topics=[boats])
    app.post("do/describe", name="Storms", description="tide", keywords="keel, rudder")
    app.post("do/edit", edit={"split": {food: 2}})
    app.post("do/edit", edit={"new": {"Mine": [130, 131]}, "alone": True})
    app.post("do/set-aside", id=181)
    clusterer = DomainClusterer.open(first_run, cache_dir=tmp_path / "cache")
    clusterer.report(tmp_path / "by python")
    clusterer = DomainClusterer.open(tmp_path / "by python", cache_dir=tmp_path / "cache")
    clusterer.answer(FIRST_ANSWERS).answer({62: "Boats"})
    clusterer.answer(topics={"Storms": {"description": "tide", "keywords": ["keel", "rudder"]}})
    clusterer.split(food).move([130, 131], "Mine", alone=True).set_aside(ROWS[181][1])
    assert app.clusters() == clusterer.labels_.tolist() and app.clusters()[181] == -1
    assert app.names() == {number: name for number, name in enumerate(clusterer.names_) if name}
    words = [step["words"] for step in app.get("view/history")["steps"]]
    assert words[1:4] == ["Gave 2 rows to “Mine”", "Split “Food” in 2", "Added “Storms”"]


@pytest.fixture
def held_fit(monkeypatch):
    """While it is clear, the worker cannot finish a fit."""
    may_go_on, real = threading.Event(), workspace.after_waiting

    def after_waiting(*arguments):
        assert may_go_on.wait(60)
        return real(*arguments)

    may_go_on.set()
    monkeypatch.setattr(workspace, "after_waiting", after_waiting)
    yield may_go_on
    may_go_on.set()


def test_an_answer_is_on_the_disk_before_its_fit_and_the_last_for_a_row_counts(app, folder, held_fit):
    app.teach(FIRST_ANSWERS)
    food, boats = number_of(app, "Food"), number_of(app, "Boats")
    held_fit.clear()
    for row, topics in ((2, [boats]), (3, None), (62, [boats]), (2, [food])):
        state = app.post("save-answer", id=row, topics=topics)["state"]
    assert state["waiting"] == [2, 3, 62, 2] and state["isLearning"]
    assert [line["id"] for line in json_lines(folder / "decisions.jsonl") if line["step"] is None] == [2, 3, 62, 2]
    held_fit.set()
    assert app.settled()["skipped"] == [3] and [app.clusters()[row] for row in (2, 62)] == [food, boats]
    assert all(line["step"] for line in json_lines(folder / "decisions.jsonl"))


def test_a_full_disk_refuses_the_step_and_changes_nothing(app, monkeypatch):
    def no_space(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    names = app.names()
    with monkeypatch.context() as patch:
        patch.setattr("domainclust.topics.run.decision_file.write_text", no_space)
        assert "No space left" in app.post("do/edit", 409, edit={"merge": [[0, 1]]})["error"]
        assert "No space left" in app.post("save-answer", 409, id=0, topics=[0])["error"]
    assert app.names() == names and app.post("do/edit", edit={"merge": [[0, 1]]})["state"]["steps"] == 1


def test_any_number_of_steps_is_undone_and_redone_also_after_a_restart(folder):
    with app_on(folder) as app:
        seen = [(app.clusters(), app.names())]
        for edit in ({"rename": {0: "A"}}, {"merge": [[1, 2]]}):
            app.post("do/edit", edit=edit)
            seen.append((app.clusters(), app.names()))
        app.teach(FIRST_ANSWERS)
        seen.append((app.clusters(), app.names()))
    with app_on(folder) as app:
        assert "Another tab" in app.post("do/undo", 409, through=None, seen=2)["error"]
        assert app.post("do/undo", through=2, seen=3)["state"]["lastStep"]["words"] == "Undid 2 steps"
        assert (app.clusters(), app.names()) == seen[1]
        assert not app.post("do/undo", through=None, seen=4)["state"]["canUndo"]
        assert (app.clusters(), app.names()) == seen[0]
    with app_on(folder) as app:
        app.post("do/redo", seen=5)
        assert not app.post("do/redo", seen=6)["state"]["canRedo"]
        assert (app.clusters(), app.names()) == seen[3]


def test_the_downloads_follow_the_latest_decision_and_the_folder_serves_other_tasks(app, folder, cli, tmp_path):
    app.teach(FIRST_ANSWERS)
    app.post("do/choose-columns", **NO_COLUMNS | {"group_column": "region", "time_column": "sent"})
    app.post("do/draw", count=12)
    for row in app.get("view/check")["questions"]:
        assert row["topics"] is None and "likely" not in row and row["cells"]["mail"] == f"p{row['id']}@x"
        app.post("save-answer", id=row["id"], topics=[app.clusters()[row["id"]]], isCheck=True)
    assert app.send("file/report")[0] == 200
    app.post("do/edit", edit={"rename": {number_of(app, "Food"): "=Küche"}})

    coded = list(csv.DictReader(io.StringIO(app.send("file/coded")[1].decode("utf-8-sig")), delimiter=";"))
    assert list(coded[0])[:4] == ["comment", "region", "sent", "mail"] and coded[0]["cluster_name"] == "'=Küche"
    book = openpyxl.load_workbook(io.BytesIO(app.send("file/workbook")[1]))
    header, *topics = book["Topics"].values
    in_page = [(topic["name"], topic["share"], topic["low"]) for topic in app.settled()["topics"]]
    assert [(row[1], row[header.index("share")], row[header.index("low")]) for row in topics] == in_page
    assert {"Groups", "Trends"} <= set(book.sheetnames) and "=Küche" in app.send("file/report")[1].decode()
    zipfile.ZipFile(io.BytesIO(app.send("file/model")[1])).extractall(tmp_path / "unpacked")
    assert "=Küche" in DomainClusterer.load(tmp_path / "unpacked").names_

    app.post("do/edit", edit={"rename": {number_of(app, "Boats"): "Later"}})
    write_table(tmp_path / "new.csv", [(text,) for _, text in topic_rows(20, seed=1)], ("comment",))
    for task in ("predict", "update"):
        done = cli(f"task={task}", f"run={folder}", "data.path=new.csv")
        assert {row["name"] for row in csv_rows(done.folder / "shares.csv")} == {"'=Küche", "Later", "Tunes"}


def test_a_source_that_has_changed_is_not_used_for_the_coded_file(tmp_path, word_vectors):
    folder = fit_survey(tmp_path, word_vectors, "report=false")
    header, *lines = (tmp_path / "survey.csv").read_text(encoding="utf-8").splitlines(keepends=True)
    with app_on(folder) as app:
        (tmp_path / "survey.csv").write_text(header + "".join(reversed(lines)), encoding="utf-8")
        (folder / "clustered.csv").write_bytes(app.send("file/coded")[1])
        assert "has changed since the fit" in app.get("state")["notices"][0]
    assert [row["mail"] for row in csv_rows(folder / "clustered.csv")] == [f"p{n}@x" for n in range(len(ROWS))]
    assert (folder / "clustered.csv").read_bytes().startswith("\ufeff".encode())  # Or Excel garbles it.


@pytest.mark.slow
def test_a_kill_loses_nothing_and_no_other_program_may_change_the_folder(cli, tmp_path, labelled, word_vectors):
    command = "-m", "domainclust", "task=serve", "serve.open=false", f"cache_dir={tmp_path / 'cache'}"
    fit = labelled, "encoder=word2vec", f"encoder.path={word_vectors}", "output_dir=run", "report=false"
    with app_process(*command, *fit) as (process, app):
        assert app.address.startswith("http://127.0.0.1:")
        for arguments in (["task=serve", "run=run"], ["task=edit", "run=run"], [labelled]):
            assert "has run open already" in cli(*arguments, "output_dir=run", status=1).err
        with pytest.raises(DomainclustError, match="open already"):
            DomainClusterer.open("run").rename(0, "From outside")
        app.post("do/choose-columns", **NO_COLUMNS | {"group_column": "label"})
        app.teach(FIRST_ANSWERS)
        boats = number_of(app, "Boats")
        app.post("save-answer", id=5, topics=[boats])
        process.kill()
        process.wait()
    assert "task=serve run=run" in cli(labelled, "output_dir=run", status=1).err
    assert (cli("task=edit", "run=run").folder / "groups.csv").is_file()
    with app_process(*command, "run=run") as (process, app):
        assert app.clusters()[5] == boats and "Differences by" in app.get("view/findings")["html"]
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0 and "task=serve run=run" in process.stdout.read()
    assert json_lines("run/assignments.jsonl")[5]["cluster"] == boats and not (tmp_path / "outputs").exists()


@pytest.mark.slow
def test_python_serves_a_fit_of_vectors_and_then_has_its_decisions(tmp_path):
    np.save(tmp_path / "x.npy", blobs(90)[0])
    code = """
import numpy, domainclust
clusterer = domainclust.DomainClusterer(3).fit(numpy.load("x.npy")).rename(1, "Before").serve(open=False)
print(clusterer.rename(2, "After").names_)
"""
    with app_process("-c", code, cwd=tmp_path) as (process, app):
        assert app.get("view/teach")["questions"][0]["text"] is None
        assert "own vectors" in app.post("do/compare", 409, words="anything")["error"]
        assert int(np.argmax(app.post("do/compare", id=7)["result"])) == 7
        app.post("do/edit", edit={"rename": {0: "During"}})
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60)[0].splitlines()[-1] == "['During', 'Before', 'After']"
    assert DomainClusterer.open(next(tmp_path.glob("outputs/*/*"))).names_ == ["During", "Before", "After"]


def test_what_cannot_be_served_is_refused_at_once(cli, labelled, first_run):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        refused = cli(labelled, "task=serve", f"serve.port={taken.getsockname()[1]}", status=1)
    assert "Choose another port" in refused.err and "Read" not in refused.err
    assert "at most 65535" in cli(labelled, "task=serve", "serve.port=70000", status=1).err
    assert "no run in" in cli("task=serve", "run=nowhere", "output_dir=nowhere", status=1).err
    assert "opens one run" in cli("-m", labelled, "task=serve", "k=2,3", status=1).err


def test_with_a_student_no_step_passes_over_the_corpus_until_the_files_are_written(cli, tmp_path, monkeypatch):
    rows = [(*row, "ab"[n % 2]) for n, row in enumerate(topic_rows(400) + topic_rows(400, seed=1)[:400])]
    write_table(tmp_path / "large.csv", rows, ("label", "text", "side"))
    folder, passes = cli("large.csv", "experiment=fast", "fast.sample=200", "k=3").folder, []
    real = run_module.predict_corpus
    monkeypatch.setattr(run_module, "predict_corpus", lambda *given, **named: passes.append(1) or real(*given, **named))
    for module in ("domainclust.topics.run.sampling", "domainclust.topics.run.run"):
        monkeypatch.setattr(f"{module}.COUNTED_ROWS", 800)
    with app_on(folder) as app:
        questions = app.get("view/teach")["questions"]
        app.teach({row["id"]: rows[row["id"]][0] for row in questions})
        app.post("do/choose-columns", **NO_COLUMNS | {"group_column": "side"})
        app.post("do/draw", count=20)
        for row in app.get("view/check")["questions"]:
            app.post("save-answer", id=row["id"], topics=[number_of(app, rows[row["id"]][0])], isCheck=True)
        for view in ("explore", "shape", "history", "teach"):
            app.get(f"view/{view}")
        assert "estimates from 800 random rows" in app.get("view/findings")["html"] and not passes
        largest = app.settled()["topics"][0]
        assert largest["name"] == "cooking" and largest["low"] < 0.5 < largest["high"]
        assert largest["rows"] == pytest.approx(800, abs=80)
        coded = app.send("file/coded")[1]
        assert app.send("file/workbook")[0] == 200 and len(passes) == 1
    assert csv_rows(folder / "shares.csv")[0]["rows"] == "800"
    (folder / "clustered.csv").write_bytes(coded)
    assert [(row["cluster_name"], row["side"]) for row in csv_rows(folder / "clustered.csv")] == [r[::2] for r in rows]


def test_doubtful_rows_are_of_the_topic_and_never_decided_or_drawn(app):
    app.teach(FIRST_ANSWERS)
    app.post("do/draw", count=20)
    app.post("save-answer", id=next(n for n in range(2, 60) if n not in drawn_ids(app)), topics=None)
    taken = {*drawn_ids(app), *app.settled()["skipped"], *FIRST_ANSWERS}
    ids = [row["id"] for row in app.get(f"doubtful/{number_of(app, 'Food')}")["rows"]]
    assert len(ids) == 12 and {TRUTH[row] for row in ids} == {"cooking"} and not taken & set(ids)
    assert app.get("doubtful/99")["rows"] == []


def test_a_check_is_never_learned_from_and_an_answer_is_never_a_check(app):
    app.teach(FIRST_ANSWERS)
    app.post("do/draw", count=5)
    row, food = drawn_ids(app)[0], number_of(app, "Food")
    assert "drawn to be checked" in app.post("save-answer", 409, id=row, topics=[food])["error"]
    app.post("do/undo", through=None, seen=2)
    assert "draw was undone" in app.post("save-answer", 409, id=row, topics=[food], isCheck=True)["error"]


def test_a_description_is_shown_whole_after_a_merge_and_keeps_its_examples(folder, tmp_path):
    topics = {"Food": {"keywords": ["oven"], "examples": [ROWS[130][1]]}, "Boats": {"keywords": ["keel"]}}
    clusterer = DomainClusterer.open(folder, cache_dir=tmp_path / "cache").answer(topics=topics)
    food = clusterer.names_.index("Food")
    clusterer.merge(food, clusterer.names_.index("Boats"))
    with app_on(folder) as app:
        assert app.get("view/shape")["given"][str(food)]["keywords"] == ["oven", "keel"]
        app.post("do/describe", cluster=food, name="Food", description="dough", keywords="oven, keel")
        assert app.clusters()[130] == food
    assert json_lines(folder / "decisions.jsonl")[-2]["examples"] == [ROWS[130][1]]


def test_a_warning_stays_until_it_is_dismissed(app):
    app.teach({0: "Delivery", 60: "Delivry"})
    (notice,) = app.teach({1: "Delivery"})["notices"]
    assert "different topics" in notice and app.post("dismiss", text=notice)["state"]["notices"] == []


def test_after_a_split_a_check_is_reviewed_without_the_models_choice_of_a_piece(app):
    app.teach(FIRST_ANSWERS)
    app.post("do/draw", count=12)
    clusters, food = app.clusters(), number_of(app, "Food")
    for row in drawn_ids(app):
        app.post("save-answer", id=row, topics=[clusters[row]], isCheck=True)
    app.post("do/edit", edit={"split": {food: 2}})
    presets = {row["id"]: row["topics"] for row in app.get("view/check")["questions"]}
    assert presets == {row: None if clusters[row] == food else [clusters[row]] for row in presets}
    assert len(presets) == 12 and None in presets.values()


def test_history_names_topics_as_they_were_called_at_the_time(app):
    first, second, _ = (app.names()[number] for number in range(3))
    app.post("do/edit", edit={"merge": [[0, 1]], "rename": {0: "Both"}})
    app.post("do/describe", name="Physics", description="quark", keywords="boson")
    app.post("do/edit", edit={"drop": [number_of(app, "Physics")]})
    words = [step["words"] for step in app.get("view/history")["steps"]]
    assert words == ["Dropped “Physics”", "Added “Physics”", f"Merged “{first}” and “{second}” into “Both”"]


def drawn_ids(app):
    return [row["id"] for row in app.get("view/check")["questions"]]
