import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from helpers import read

from domainclust import DomainclustError
from domainclust.corpus.corpus import read_corpus
from domainclust.corpus.files.download import DOMAINS
from domainclust.corpus.options import DataOptions


def archive_bytes(wrapper="", domains=DOMAINS):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for domain in domains:
            for name in ("dev.en", "dev.de", "train.en", "train.de"):
                archive.writestr(f"{wrapper}{domain}/{name}", f"{domain} {name}\n")
    return buffer.getvalue()


@pytest.fixture
def server(monkeypatch):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            start = int(self.headers.get("Range", "bytes=0-")[6:-1])
            httpd.starts.append(start)
            self.send_response(206 if start else 200)
            self.send_header("Content-Type", httpd.kind)
            self.send_header("Content-Length", str(len(httpd.body) - start))
            self.end_headers()
            self.wfile.write(httpd.body[start:][: httpd.most])

        def log_message(self, *_):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    httpd = HTTPServer(("127.0.0.1", 0), Handler)
    httpd.body, httpd.most, httpd.starts, httpd.kind = archive_bytes(), None, [], "application/zip"
    httpd.options = DataOptions(source="multidomain", url=f"http://127.0.0.1:{httpd.server_port}/")
    threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
    yield httpd
    httpd.shutdown()
    httpd.server_close()


def test_a_broken_download_resumes_and_happens_once(server, tmp_path):
    server.most = 100
    with pytest.raises(DomainclustError, match="resume"):
        read_corpus(server.options, tmp_path)
    server.most = None
    for _ in range(2):
        assert read_corpus(server.options, tmp_path).label_names == list(DOMAINS)
    assert server.starts == [0, 100, 200, 300]


@pytest.mark.parametrize(
    ("body", "kind"),
    [
        (b"<p>quota</p>", "text/html"),
        (archive_bytes(domains=["it"]), "application/zip"),
        (archive_bytes().replace(b"law dev.en", b"lxw dev.en"), "application/zip"),
    ],
    ids=["page", "wrong archive", "damaged"],
)
def test_a_failed_download_says_what_to_do(server, tmp_path, body, kind):
    server.body, server.kind = body, kind
    with pytest.raises(DomainclustError, match="roeeaharoni.*data.path"):
        read_corpus(server.options, tmp_path)
    assert not list(tmp_path.glob("corpora/*.zip"))


@pytest.mark.parametrize("wrapper", ["", "multi_domain/"])
def test_the_archive_as_data_path(tmp_path, wrapper):
    (path := tmp_path / "a.zip").write_bytes(archive_bytes(wrapper))
    assert read(path, split="train", language="de") == [(f"{domain} train.de", domain) for domain in DOMAINS]


def test_members_cannot_leave_the_cache(tmp_path):
    (path := tmp_path / "a.zip").write_bytes(archive_bytes("../"))
    with pytest.raises(DomainclustError, match="outside"):
        read(path)
