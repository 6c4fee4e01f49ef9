"""Seconds that a person waits in the app, measured in Chromium against the real server.

RUN is the folder of a fit whose rows have labels, which give the answers. A copy of it is served.
"""

import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from playwright.sync_api import Page, sync_playwright

from domainclust.corpus.saved import read_assigned
from domainclust.rendering.table import Table
from scripts.benchmarks.timing import hardware
from scripts.common import parser, publish

REPEATS = 5
ANSWERS = 100
SECONDS: dict[str, list[float]] = defaultdict(list)
_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
_IS_SETTLED = """server && !activity && !server.isLearning
    && !document.querySelector('.screen:not([hidden]):is([aria-busy=true], :has(> .loading))')"""


def timed(page: Page, step: str | None, start: str, until: str = _IS_SETTLED) -> None:
    """From the script ``start`` until the screen is true to it. Both run in the page, which has the clock."""
    seconds = page.evaluate(f"""async () => {{
        const began = performance.now();
        await ({start});
        while (!({until})) await new Promise((resolve) => setTimeout(resolve, 4));
        return (performance.now() - began) / 1000;
    }}""")
    if step:
        SECONDS[step].append(seconds)


@contextmanager
def served(page: Page, folder: Path, step: str) -> Iterator[None]:
    """The server is killed at the end, so the next start has to replay any decisions."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "domainclust", "task=serve", f"run={folder}", "serve.open=false"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            page.goto(next(found[0] for line in server.stdout or () if (found := re.search(r"http://\S+", line))))
            page.wait_for_selector("#headline")
            SECONDS[step].append(time.perf_counter() - began)
            yield
        finally:
            server.kill()


def pick(asker: str, label: str) -> str:
    return f"{asker}.answer([topicNamed({label!r})?.cluster ?? {label!r}])"


def time_answers(page: Page, labels: list[str]) -> None:
    timed(page, "Open Teach", "goTo('teach')")
    for count in range(ANSWERS + 4 * REPEATS):
        answer = pick("teacher", labels[page.evaluate("teacher.current.id")])
        if count < ANSWERS:
            timed(page, None, answer, "teacher.current" if count % 10 != 9 else _IS_SETTLED)
        elif count % 4 == 0:
            timed(page, f"An answer's effect, with new questions, after {ANSWERS} answers", answer)
        elif count % 4 == 1:
            timed(page, "The next question", answer, "teacher.current")
        else:
            page.wait_for_timeout(200)
            timed(page, "The next question, while the last answer is being fitted", answer, "teacher.current")
        if count >= ANSWERS and count % 4 == 3:
            timed(page, None, "null")


def time_edits(page: Page) -> None:
    timed(page, None, "goTo('findings')")
    first, second = "server.topics[0].cluster", "server.topics[1].cluster"
    rows = "server.answered.slice(0, 5).map((id) => id + 1)"
    edits = {
        "Rename": f"edit({{rename: {{[{first}]: 'Another name'}}}})",
        "Merge": f"edit({{merge: [[{first}, {second}]]}})",
        "Split": f"edit({{split: {{[{first}]: 2}}}})",
        "Drop": f"edit({{drop: [{second}]}})",
        "Give five rows to a new topic": f"edit({{new: {{Mine: {rows}}}}})",
        "Add a topic by its description": "act('describe', {name: 'Money', description: 'Fees, taxes', keywords: ''})",
    }
    for _ in range(REPEATS):
        for step, edit in edits.items():
            timed(page, step, edit)
            timed(page, "Undo", "act('undo', {through: null, seen: null})")


def time_exploring(page: Page) -> None:
    timed(page, "Open Explore", "goTo('explore')")
    for words in ("card", "the patient", "how do i", "europe", "music"):
        timed(page, "Search by words", f"update({{terms: termsIn({words!r})}})")
        timed(page, "Search by meaning", f"update({{terms: []}}), showClosest('', {{words: {words!r}}})")
        page.evaluate("clearFilters()")


def time_checks(page: Page, labels: list[str]) -> None:
    timed(page, None, "goTo('check')")
    timed(page, "Draw 100 rows to check", "act('draw', {count: 100})")
    for _ in range(2 * REPEATS):
        timed(page, "A check's effect on the ranges", pick("checker", labels[page.evaluate("checker.current.id")]))


def time_downloads(page: Page) -> None:
    for repeat in range(REPEATS):
        for name in ("coded", "workbook", "report"):
            timed(page, None, f"edit({{rename: {{[server.topics[0].cluster]: 'Before {name} {repeat}'}}}})")
            timed(page, f"Download after a decision: {name}", f"fetch('file/{name}').then((reply) => reply.blob())")


if __name__ == "__main__":
    arguments = parser(__doc__, corpus=False)
    arguments.add_argument("run", type=Path)
    options = arguments.parse_args()
    labels = [str(row.label) for row in read_assigned(options.run).rows()]
    with tempfile.TemporaryDirectory() as home, sync_playwright() as playwright:
        folder = Path(shutil.copytree(options.run, Path(home, "run")))
        page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=_QUIET).new_page()
        page.set_default_timeout(0)
        for _ in range(2):
            with served(page, folder, "From the command to the findings"):
                pass
        with served(page, folder, "From the command to the findings"):
            time_answers(page, labels)
            time_edits(page)
            time_exploring(page)
            time_checks(page, labels)
            time_downloads(page)
        with served(page, folder, "The same after a kill, with all those steps"):
            pass
    table = [[step, f"{median(seconds):.2f}", f"{max(seconds):.2f}"] for step, seconds in SECONDS.items()]
    title = f"Seconds on {len(labels):,} rows"
    publish(Table(title, ["step", "median", "slowest"], table, [hardware()]), options.output, "app")
