"""A workspace holds a run's folder while the app has it open.

One worker thread does all that involves the run's state, in the order in which it was asked for. Only an answer does
not wait for it: that is saved at once as a waiting one, and the worker fits it soon after.
"""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import IO, TypeVar

from domainclust.app.takeaway import Downloads
from domainclust.corpus.corpus import Corpus
from domainclust.encoders.joined import parts_of
from domainclust.encoders.transformer import TransformerEncoder
from domainclust.errors import DomainclustError
from domainclust.tasks.output_folder import record_settings, write_output
from domainclust.topics.findings.explorer import Explorer
from domainclust.topics.findings.findings import Findings
from domainclust.topics.guidance.edits import DROPPED
from domainclust.topics.run.breakdown import with_new_columns
from domainclust.topics.run.decision_file import replace_decisions, require_saved_in
from domainclust.topics.run.decisions import Decision, Decisions
from domainclust.topics.run.files import is_up_to_date, read_manifest, read_whole_decisions
from domainclust.topics.run.opening import for_rewriting, open_state, own_file_of
from domainclust.topics.run.run import Run
from domainclust.topics.run.state import RunState
from domainclust.topics.run.teaching import after_waiting
from domainclust.topics.settings.sections import BreakdownColumns, PrivacySettings
from domainclust.topics.settings.settings import TopicSettings

Result = TypeVar("Result")


class Workspace:
    """This keeps an open run's state, and saves each decision in the run's folder before it takes effect."""

    def __init__(self, folder: Path, settings: TopicSettings) -> None:
        """Opens the run in ``folder``. The ``settings`` are those of task=edit on that folder."""
        self.folder, self.saved = folder, read_whole_decisions(folder)
        state = open_state(settings)
        if not state.has_rows:
            raise DomainclustError(f"The app needs rows, and {folder} has only a model. Fit a run, or use task=edit.")
        state = state.on(state.run.with_estimated_counts())
        self.findings = Findings(settings, state)
        self.version = 0  # It counts the changes to the findings.
        self.busy: str | None = None  # What the worker is doing, if that takes long.
        self._downloads: Downloads | None = None
        columns, manifest = settings.columns._asdict(), read_manifest(folder)
        self._has_new_settings = manifest is not None and manifest["columns"] != columns
        self._disk = threading.RLock()  # Guards decisions.jsonl, and ``saved``, which is its content.
        self._worker = ThreadPoolExecutor(1, thread_name_prefix="worker")
        self._loading_encoder = threading.Thread(target=self._load_encoder)
        self._adopt(state, fitted=len(self.saved.waiting))

    @property
    def state(self) -> RunState:
        """Gives the run's state after the decisions that have been fitted."""
        return self.findings.state

    @property
    def run(self) -> Run:
        """Gives the run that the app has open."""
        return self.state.run

    @cached_property
    def explorer(self) -> Explorer:
        """Gives the rows that the page holds."""
        return Explorer.for_app(self.run)

    @property
    def has_outdated_files(self) -> bool:
        """Tells whether the folder's other files lag behind its decisions or its choice of columns."""
        return self._has_new_settings or not is_up_to_date(self.folder, self.saved)

    def submit(self, work: Callable[[], Result]) -> Future[Result]:
        """Hands work to the worker, which first fits any waiting answers."""

        def after_catching_up() -> Result:
            self._catch_up()
            return work()

        return self._worker.submit(after_catching_up)

    def accept(self, answer: Decision) -> None:
        """Saves an answer at once, for the worker to fit soon after. Any thread may call this."""
        names_no_topic = answer.kind == "answer" and set(answer.clusters) <= {DROPPED}
        if names_no_topic and not self.state.model.guidance.user_clusters:
            raise DomainclustError("The first answer must name a topic. Skip this row for now.")
        with self._disk:
            self._save(replace(self.saved, waiting=(*self.saved.waiting, answer)))

    def start_loading_encoder(self) -> None:
        """Loads the encoder in the background, so that the first search or new topic need not wait seconds."""
        if self._loading_encoder.ident is None:
            self._loading_encoder.start()

    def wait_for_encoder(self) -> None:
        """Waits until the encoder has loaded, if it is loading."""
        if self._loading_encoder.is_alive():
            self._loading_encoder.join()

    def close(self) -> None:
        """Cancels the work that has not started, and waits for the rest."""
        self._worker.shutdown(cancel_futures=True)
        self.wait_for_encoder()

    # The rest is for the worker, or for when it has stopped.

    def decide(self, change: Callable[[RunState], RunState]) -> None:
        """Saves and takes up the state that ``change`` makes of the present one."""
        self._adopt(change(self.state))

    def choose_columns(self, columns: BreakdownColumns) -> None:
        """Sets the columns for the groups and the trends. The run's config.yaml remembers them."""
        old = self.findings.settings
        new = replace(old.changed(columns.as_settings()), remembered=frozenset())
        breakdown = with_new_columns(self.run.breakdown, old.columns, self._rows_with_columns, new)
        self._adopt_run(replace(self.run, settings=new, breakdown=breakdown))

    def choose_privacy(self, privacy: PrivacySettings) -> None:
        """Sets what the files for sending on may hold. The run's config.yaml remembers it."""
        values = {"privacy.columns": list(privacy.columns), "privacy.redact": privacy.redact}
        self._adopt_run(replace(self.run, settings=self.findings.settings.changed(values)))

    def download(self, key: str) -> tuple[str, IO[bytes]]:
        """Returns the name and the content of a file that is true to the latest decision."""
        if self._downloads is None or self._downloads.shown is not self.findings:
            self._downloads = Downloads(self.folder, self.findings)
        with self._busy_with("Writing the file"):
            return self._downloads.file(key)

    def write_files(self) -> None:
        """Brings the folder's files up to date, as task=edit does."""
        with self._disk:
            self._catch_up()
            require_saved_in(self.folder, self.saved)
            state = for_rewriting(self.folder, self.state, self.findings.settings)
            write_output(self.folder, Findings(state.run.settings, state))
        self._has_new_settings = False

    def _adopt_run(self, run: Run) -> None:
        """Takes up a copy of the run with other settings, once the folder has recorded those."""
        with self._disk:
            record_settings(self.folder, run.settings)
        self._has_new_settings = True
        self.findings = Findings(run.settings, self.state.on(run))
        self.version += 1

    def _catch_up(self) -> None:
        if waiting := self.saved.waiting:
            self._adopt(after_waiting(self.state, waiting), fitted=len(waiting))

    def _adopt(self, state: RunState, fitted: int = 0) -> None:
        """Saves a state's decisions, and only then takes it up. ``fitted`` is how many waiting answers it includes."""
        with self._disk:
            self.version += 1  # First, or another thread could see no waiting answer beside the old version.
            self._save(Decisions(state.decisions.steps, self.saved.waiting[fitted:]))
            self.findings = Findings(self.findings.settings, state)

    def _save(self, decisions: Decisions) -> None:
        if decisions != self.saved:
            replace_decisions(self.folder, self.saved, decisions)
            self.saved = decisions

    def _rows_with_columns(self) -> Corpus:
        """Returns the whole corpus with the user's columns. A sampled run must read the user's file for those."""
        if not self.run.is_sample:
            return self.run.corpus
        with self._busy_with("Reading your file"):
            if (own_file := own_file_of(self.folder, self.run)) is not None:
                return own_file
        raise DomainclustError(
            "A run of this size keeps your columns only for its sample. Start the app again with data.path=YOUR_FILE."
        )

    def _load_encoder(self) -> None:
        with suppress(Exception):  # A failure is told when the encoder is really needed.
            for part in parts_of(self.run.encoder) if self.run.encoder else ():
                if isinstance(part, TransformerEncoder):
                    part.encode(["A first text."])

    @contextmanager
    def _busy_with(self, activity: str) -> Iterator[None]:
        self.busy = activity
        try:
            yield
        finally:
            self.busy = None
