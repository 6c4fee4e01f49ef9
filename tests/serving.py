"""The real server on 127.0.0.1, a plain client for it, and a small survey to open."""

import http.client
import json
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import replace
from urllib.parse import urlsplit

from helpers import topic_rows, write_table

from domainclust import DomainClusterer
from domainclust.app.serving import listening, opened_app, opened_start_page
from domainclust.cli.main import main
from domainclust.settings.config import Config
from domainclust.topics.settings.sections import ServeSettings
from domainclust.topics.settings.settings import TopicSettings

MARKUP = 'oven </script><img src=x onerror="window.ran=1"><script>window.ran=1</script> {{7*7}}'
ODD_TEXTS = [MARKUP, "garlic I can’t find my ID", "garlic it did get paid", "=garlic 我的订单在哪里"]
ROWS = [*topic_rows(), *(("cooking", text) for text in ODD_TEXTS)]
TRUTH = [label for label, _ in ROWS]


def fit_survey(home, word_vectors, *settings):
    """Most cooking rows are from the north, and every row has an address that groups nothing."""
    records = [
        (
            text,
            "north" if label == "cooking" and n % 10 or n % 5 == 0 else "<u>south",
            f"2025-{1 + n % 6:02}-15",
            f"p{n}@x",
        )
        for n, (label, text) in enumerate(ROWS)
    ]
    corpus = write_table(home / "survey.csv", records, ("comment", "region", "sent", "mail"), delimiter=";")
    encoder = ["encoder=word2vec", f"encoder.path={word_vectors}", f"cache_dir={home / 'cache'}"]
    assert main([str(corpus), *encoder, "data.text_column=comment", f"output_dir={home / 'run'}", *settings]) == 0
    return home / "run"


class Client:
    def __init__(self, address):
        self.address, self.url = address, urlsplit(address)

    def send(self, path, body=None, headers=()):
        """The status and the content. A path that starts with / goes without the token."""
        connection = http.client.HTTPConnection(self.url.hostname, self.url.port, timeout=60)
        try:
            target = path if path.startswith("/") else self.url.path + path
            connection.request("GET" if body is None else "POST", target, body, dict(headers))
            response = connection.getresponse()
            return response.status, response.read()
        finally:
            connection.close()

    def get(self, path):
        status, content = self.send(path)
        assert status == 200, content
        return json.loads(content)

    def post(self, path, status=200, **fields):
        got, content = self.send(path, json.dumps(fields))
        assert got == status, content
        return json.loads(content)

    def settled(self):
        """The state, once every answer is fitted."""
        deadline, state = time.monotonic() + 60, self.get("state")
        while state["isLearning"] and time.monotonic() < deadline:
            state = self.get(f"state?tag={state['tag']}")
        assert not state["isLearning"]
        return state

    def names(self):
        return {topic["cluster"]: topic["name"] for topic in self.settled()["topics"]}

    def clusters(self):
        view = self.get("view/explore")
        return view["byLevel"][view["chosenLevel"]]

    def teach(self, names_by_id):
        answers = [{"id": row, "topics": [name]} for row, name in names_by_id.items()]
        return self.post("do/fit-answers", answers=answers)["state"]


@contextmanager
def app_on(folder, **changes):
    settings = DomainClusterer.open(folder, cache_dir=folder.parent / "cache")._findings.settings
    settings = replace(settings, **changes)
    with listening(ServeSettings()) as listener, opened_app(listener, folder, settings) as address:
        yield Client(address)


@contextmanager
def start_page_on(root, word_vectors):
    overrides = {"task": "serve", "encoder": "word2vec", "encoder.path": str(word_vectors)}
    settings = TopicSettings.parse(Config.of(None, overrides | {"cache_dir": str(root.parent / "cache")}))
    with listening(ServeSettings()) as listener, opened_start_page(listener, root, settings) as address:
        yield Client(address)


@contextmanager
def app_process(*arguments, **options):
    """``arguments`` are Python's. It gives the process, and a client for the address that it prints."""
    # A shell's background job ignores Ctrl+C, and its children would inherit that.
    heed_interrupt = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **heed_interrupt, **options) as process:
        try:
            address = next(found[0] for line in process.stdout if (found := re.search(r"http://\S+", line)))
            yield process, Client(address)
        finally:
            process.kill()
