"""What other systems and servers do, as far as it can be imitated here."""

import threading
from pathlib import Path

import pytest
from mock_server import refused
from serving import app_on

from domainclust import DomainClusterer, DomainclustError, threads
from domainclust.servers.chat import Chat
from domainclust.servers.client import Client, NoAnswerError, StoppedError, TooLargeError
from domainclust.storage.atomic import write_text

QUESTION = [{"role": "system", "content": "Be brief"}, {"role": "user", "content": "Hello"}]


@pytest.fixture
def folder(cli, labelled):
    return cli(labelled, "k=3").folder


def test_a_file_that_is_held_for_a_moment_is_replaced_all_the_same(tmp_path, monkeypatch):
    real, refusals = Path.replace, [PermissionError(13, "It is in use")] * 2

    def held(path, target):
        if refusals:
            raise refusals.pop()
        return real(path, target)

    monkeypatch.setattr(Path, "replace", held)
    write_text(tmp_path / "a.txt", "new")
    assert (tmp_path / "a.txt").read_text() == "new" and not refusals


def test_all_cores_are_used_where_no_blas_tells_their_number(monkeypatch):
    pools = threads._pools().select(user_api="none such")
    monkeypatch.setattr(threads, "_pools", lambda: pools)
    monkeypatch.setattr("joblib.cpu_count", lambda: 7)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    with threads.ONE_BLAS_THREAD as cores:
        assert cores == 7


def test_a_forwarded_port_may_have_another_number(folder):
    with app_on(folder) as app:
        assert app.send("state", headers={"Host": "localhost:9", "Origin": "http://localhost:9"})[0] == 200
        assert app.send("state", headers={"Host": "localhost:9", "Origin": "http://localhost:10"})[0] == 403
        assert app.send("state", headers={"Host": "localhost.example.org"})[0] == 403


def test_a_stop_does_not_wait_for_a_silent_server(server, monkeypatch):
    monkeypatch.setattr("domainclust.servers.client._GRACE", 0)
    client, may_reply = Client(server.url, ""), threading.Event()

    def silent(request):
        client.stop("you pressed Stop")
        may_reply.wait(60)
        return 200, {}

    server.reply = silent
    with pytest.raises(StoppedError, match="you pressed Stop"):
        client.post("/chat/completions", {})
    may_reply.set()


@pytest.mark.parametrize(
    ("reply", "kind", "words"),
    [
        (refused(429, "Request too large for m on tokens per min: Limit 9, Requested 20"), TooLargeError, "too large"),
        (refused(403, "This project has no access to the model m"), NoAnswerError, "no access to the model"),
        ((200, {"choices": [{"finish_reason": "error", "error": "It broke"}]}), NoAnswerError, "It broke"),
    ],
)
def test_a_refusal_is_told_in_the_servers_words_and_not_sent_again(server, reply, kind, words):
    server.reply = lambda request: reply
    with pytest.raises(kind, match=words):
        Chat(Client(server.url, ""), "m").reply_to(QUESTION)
    assert len(server.requests) == 1


@pytest.mark.parametrize("is_reported", [False, True])
def test_decisions_that_are_cut_off_open_as_far_as_they_are_whole(folder, caplog, is_reported):
    edited = DomainClusterer.open(folder).rename(0, "Kept").rename(1, "Lost")
    if is_reported:
        edited.report(folder)
    file = folder / "decisions.jsonl"
    file.write_bytes(file.read_bytes()[:-20])
    clusterer = DomainClusterer.open(folder)
    assert "Kept" in clusterer.names_ and "Lost" not in clusterer.names_ and "cut off in line 4" in caplog.text
    clusterer.rename(1, "Again")
    assert DomainClusterer.open(folder).names_[:2] == ["Kept", "Again"]


@pytest.mark.parametrize("name", ["run/arrays.npz", "run/model/arrays.npz", "run/reduced.npy"])
def test_an_empty_file_of_arrays_gets_a_message(folder, name):
    (folder / name).write_bytes(b"")
    with pytest.raises(DomainclustError, match="damaged"):
        DomainClusterer.open(folder)
