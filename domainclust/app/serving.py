"""The app is started and stopped here."""

import html
import secrets
import socket
import threading
import time
import webbrowser
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import uvicorn

from domainclust.app.guard import HOST, Guard
from domainclust.app.notices import collected_notices
from domainclust.app.routes import Routes, opened_run
from domainclust.app.start_page import StartPage
from domainclust.errors import DomainclustError, first_line
from domainclust.storage.private_folder import PrivateFolder
from domainclust.topics.settings.sections import ServeSettings
from domainclust.topics.settings.settings import TopicSettings


class Listener(NamedTuple):
    """A listener is the socket that the app will serve on, with whether to open a browser at it."""

    socket: socket.socket
    opens_browser: bool


@contextmanager
def listening(settings: ServeSettings) -> Iterator[Listener]:
    """Opens the app's local port. This comes before a fit, so that a port in use is refused at once."""
    try:
        listener = socket.create_server((HOST, settings.port or 0))
    except OSError as error:
        cause = (error.strerror or first_line(error)).partition(" (")[0]
        raise DomainclustError(f"Cannot listen on port {settings.port}: {cause}. Choose another port.") from error
    # Its connections inherit this. Without it, each reply waits 40 ms between its headers and its body.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    with listener:
        yield Listener(listener, settings.open)


def serve(listener: Listener, folder: Path, settings: TopicSettings) -> None:
    """Serves the run in a folder until Ctrl+C. The folder's files then catch up with its decisions.

    Args:
        listener: The socket, as from ``listening``.
        folder: The run's folder.
        settings: Only their encoder, engine, cache and language model count. The rest come from the folder.
    """
    print(f"Opening {folder}…", flush=True)
    with opened_app(listener, folder, settings) as address:
        _show_until_stopped(listener, address, f"Each decision is saved in {folder}.")


def serve_start_page(listener: Listener, root: Path, settings: TopicSettings) -> None:
    """Serves the start page until Ctrl+C. Runs are found and made under ``root``, and the rest is as for ``serve``."""
    with opened_start_page(listener, root, settings) as address:
        _show_until_stopped(listener, address, f"Your runs are kept in {root}.")


def _show_until_stopped(listener: Listener, address: str, where: str) -> None:
    with _redirect_to(address) as page, suppress(KeyboardInterrupt):
        print(f"The app is at {address}\n{where} Ctrl+C stops it.", flush=True)
        if listener.opens_browser:
            # Some browsers do not return until they are closed.
            threading.Thread(target=webbrowser.open, args=(page.as_uri(),), daemon=True).start()
        while True:
            time.sleep(1)


@contextmanager
def _redirect_to(address: str) -> Iterator[Path]:
    """Yields a private page that leads to the app. Any user can read a browser's command line, and so a token there."""
    folder, target = PrivateFolder(), html.escape(address)
    page = folder.path / "domainclust.html"
    try:
        page.touch(mode=0o600)
        page.write_text(
            f'<!doctype html><meta charset="utf-8"><meta http-equiv="refresh" content="0;url={target}">'
            f'<title>domainclust</title><a href="{target}">Open the app</a>\n',
            encoding="utf-8",
        )
        yield page
    finally:
        folder.remove()


@contextmanager
def opened_app(listener: Listener, folder: Path, settings: TopicSettings) -> Iterator[str]:
    """Starts the app, and yields its address. It runs in its own threads, so a notebook's event loop is left alone."""
    with (
        collected_notices() as notices,
        opened_run(folder, settings, notices) as routes,
        _running(routes, listener.socket) as address,
    ):
        yield address


@contextmanager
def opened_start_page(listener: Listener, root: Path, settings: TopicSettings) -> Iterator[str]:
    """Starts the app on its start page, and yields its address."""
    with (
        collected_notices() as notices,
        closing(StartPage(root.resolve(), settings, notices)) as start_page,
        _running(start_page, listener.socket) as address,
    ):
        yield address


@contextmanager
def _running(routes: Routes | StartPage, listener: socket.socket) -> Iterator[str]:
    token, port = secrets.token_urlsafe(24), listener.getsockname()[1]
    config = uvicorn.Config(
        Guard(routes.application(token), token),
        log_config=None,
        access_log=False,  # It would hold the token.
        lifespan="off",
        ws="none",
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=5,
    )
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    thread.start()
    try:
        yield f"http://{HOST}:{port}/{token}/"
    finally:
        routes.stop_waiting()
        server.should_exit = True
        thread.join()
