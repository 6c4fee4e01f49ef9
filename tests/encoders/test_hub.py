"""A model's files come from one commit, though the hub's branch moves while they are fetched."""

import hashlib
import json
import shutil
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote

import pytest
from helpers import in_new_process

OLD, NEW = "a" * 40, "b" * 40
SETTINGS = {
    "modules.json": [
        {"type": "sentence_transformers.models.Transformer", "path": ""},
        {"type": "sentence_transformers.models.Pooling", "path": "1_Pooling"},
    ],
    "1_Pooling/config.json": {"pooling_mode_cls_token": True},
}
ENCODE = """
import sys
from domainclust.encoders.transformer import TransformerEncoder
for name in sys.argv[1:]:
    encoder = TransformerEncoder(name, pooling="auto")
    print(encoder.recipe().modes, encoder.encode(["a b"]).vectors.round(3).tolist())
"""
pytestmark = pytest.mark.slow


@pytest.fixture
def files(tiny):
    weights = {file.name: file.read_bytes() for file in Path(tiny["bert"]).iterdir()}
    return weights | {name: json.dumps(content).encode() for name, content in SETTINGS.items()}


@pytest.fixture
def moving_hub(files):
    """Its main is one commit at the first download, and another ever after."""
    commits_of_main = iter([OLD])

    class Handler(BaseHTTPRequestHandler):
        def answer(self):
            path, commit = unquote(self.path.partition("?")[0]), NEW
            if "/resolve/" in path:
                revision, name = path.partition("/resolve/")[2].split("/", 1)
                commit = next(commits_of_main, NEW) if revision == "main" else revision
                body = files.get(name)
            elif path.endswith(("/tree/main", f"/tree/{OLD}", f"/tree/{NEW}")):
                body = json.dumps([{"type": "file", "path": name, "size": 1, "oid": name} for name in files]).encode()
            else:
                body = None
            self.send_response(404 if body is None else 200)
            self.send_header("X-Repo-Commit", commit)
            if body is None:
                self.send_header("X-Error-Code", "EntryNotFound")
            self.send_header("ETag", hashlib.sha1(body or b"").hexdigest())
            self.send_header("Content-Length", str(len(body or b"")))
            self.end_headers()
            return body or b""

        def do_HEAD(self):
            self.answer()

        def do_GET(self):
            self.wfile.write(self.answer())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_one_commit_serves_all_files_and_a_split_cache_works_offline(moving_hub, tmp_path, monkeypatch):
    monkeypatch.setenv("HF_HUB_CACHE", str(tmp_path))
    monkeypatch.setenv("HF_ENDPOINT", moving_hub)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.delenv("HF_HUB_OFFLINE", raising=False)
    online = in_new_process(ENCODE, "org/whole")
    assert online.stdout.startswith("('cls',)"), online.stderr
    whole = tmp_path / "models--org--whole"
    assert [snapshot.name for snapshot in whole.glob("snapshots/*")] == [OLD]

    for name, main in (("weights-in-main", OLD), ("settings-in-main", NEW)):
        split = shutil.copytree(whole, tmp_path / f"models--org--{name}")
        for file in SETTINGS:
            (split / "snapshots" / NEW / file).parent.mkdir(parents=True, exist_ok=True)
            (split / "snapshots" / OLD / file).rename(split / "snapshots" / NEW / file)
        (split / "refs" / "main").write_text(main)
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")
    offline = in_new_process(ENCODE, "org/whole", "org/weights-in-main", "org/settings-in-main")
    assert offline.stdout == 3 * online.stdout, offline.stderr
