"""A stand-in on 127.0.0.1 for a server that speaks OpenAI's protocol."""

import json
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from helpers import TOPICS

KEY = "sk-not-a-real-key-12345"


def said(content, finish="stop"):
    message = {"role": "assistant", "content": content}
    return 200, {"choices": [{"index": 0, "finish_reason": finish, "message": message}]}


def refused(status, message, **fields):
    return status, {"error": {"message": message, **fields}}


def text_of(request):
    return json.loads(request["messages"][-1]["content"])["text"]


def topics_of(text):
    return [topic for topic, words in TOPICS.items() if set(words) & set(text.split())]


def truthful(request):
    return said("; ".join(topics_of(text_of(request))) or "none")


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        seen = {"key": self.headers["Authorization"], "azure_key": self.headers["api-key"], "path": self.path}
        self.server.requests.append(request | seen | {"at": time.monotonic()})
        status, body, *headers = self.server.reply(request)
        content = body.encode() if isinstance(body, str) else json.dumps(body).encode()
        self.send_response(status)
        for header in (("Content-Type", "application/json"), ("Content-Length", len(content)), *headers):
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *_):
        pass


@contextmanager
def mock_server():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as mock:
        mock.requests, mock.reply, mock.url = [], truthful, f"http://127.0.0.1:{mock.server_port}/v1"
        threading.Thread(target=mock.serve_forever, args=[0.01], daemon=True).start()
        yield mock
        mock.shutdown()
