"""Earlier work is taken up here: a run's folder, or a model with some text."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from domainclust.arithmetic.sampling import DistinctRows
from domainclust.corpus.corpus import Corpus
from domainclust.corpus.saved import changed_column
from domainclust.encoders.base import Encoder
from domainclust.errors import DomainclustError
from domainclust.pipeline.forecast import STUDENT_HINT, announce_duration
from domainclust.pipeline.vectors import Vectors, corpus_vectors
from domainclust.storage.paths import as_path, is_url
from domainclust.storage.runs import FileList
from domainclust.storage.spool import RowBlocks
from domainclust.topics.migrations.folders import counts_in_old_folder, rows_in_old_folder
from domainclust.topics.model.model import Model
from domainclust.topics.model.prediction.corpus_pass import recheck_share
from domainclust.topics.model_files import load_model
from domainclust.topics.run.breakdown import breakdown_of, require_privacy_columns, with_new_columns
from domainclust.topics.run.decision_file import read_decisions
from domainclust.topics.run.decisions import Decisions
from domainclust.topics.run.files import (
    MANIFEST,
    is_up_to_date,
    read_manifest,
    read_run,
    read_whole_decisions,
    steps_in_model,
)
from domainclust.topics.run.reading import prepared_for, read_for, with_reading
from domainclust.topics.run.run import Run
from domainclust.topics.run.sampling import SampledCorpus
from domainclust.topics.run.state import ModelAlone, RunState
from domainclust.topics.run.teaching import after_waiting
from domainclust.topics.settings.remembering import settings_on, with_outputs_of, with_source_of
from domainclust.topics.settings.sections import BreakdownColumns
from domainclust.topics.settings.settings import TopicSettings
from domainclust.topics.statistics.shares import TopicCounts

logger = logging.getLogger(__name__)


class Latest(NamedTuple):
    """This is what a task on other text takes from ``run=`` or ``model=``."""

    model: Model
    decisions: Decisions
    counts: TopicCounts | None = None  # Each topic's rows in that run. A model alone has none.

    @classmethod
    def of(cls, state: RunState) -> "Latest":
        """Takes it from a run that is open."""
        return cls(state.saved_model, state.decisions, state.guessed_counts if state.has_rows else None)


def latest_of(settings: TopicSettings) -> Latest:
    """Returns the model after all decisions. A run is opened only if its saved model lags behind them."""
    if settings.earlier_run is None:
        return Latest(model_in(settings.required_model_folder(), settings), Decisions())
    folder = as_path(settings.earlier_run)
    decisions = read_whole_decisions(folder)
    if is_up_to_date(folder, decisions):
        return Latest(_saved_model(folder), decisions, _saved_counts(folder))
    return Latest.of(_open_folder(folder, settings))


def _saved_counts(folder: Path) -> TopicCounts | None:
    if manifest := read_manifest(folder):
        return TopicCounts(*manifest["latest"]["counts"])
    return counts_in_old_folder(folder)


def model_in(folder: Path, settings: TopicSettings) -> Model:
    """Loads a model from its own folder or its run's. Where the run has later decisions, the model has them too."""
    model, run_folder = load_model(folder), folder if (folder / "model").is_dir() else folder.parent
    is_runs_own = run_folder == folder or folder.name == "model"
    if is_runs_own and (run_folder / MANIFEST).is_file():
        decisions = read_decisions(run_folder)
        if decisions.waiting or steps_in_model(run_folder, decisions) not in (None, len(decisions.steps)):
            return _open_folder(run_folder, settings_on(run_folder, settings)).saved_model
    return model


def open_state(settings: TopicSettings, ids: Sequence[int] = ()) -> RunState:
    """Opens the state of ``run=``, or makes one from ``model=`` and any corpus that is given.

    Args:
        settings: They name the run or the model, and any corpus.
        ids: Rows that a sample must hold, since decisions will name them.
    """
    has_corpus = not settings.source.is_bundled_sample
    if settings.earlier_run and (not has_corpus or read_manifest(as_path(settings.earlier_run))):
        folder = as_path(settings.earlier_run)
        state = _open_folder(folder, settings)
        run, manifest = state.run, read_manifest(folder)
        if has_corpus:
            run = run.with_source(source_of(run, settings))
        elif run.is_sample and not settings.rewrites(settings.output_folder):  # Its own rows lack the user's columns.
            run = _with_own_file(as_path(settings.earlier_run), run)
        if manifest:
            require_privacy_columns(run.corpus, settings)
            # The app records a column in config.yaml as soon as it is picked, so that file may be ahead of the run.
            old = BreakdownColumns(**manifest["columns"])
            run = replace(run, breakdown=with_new_columns(run.breakdown, old, lambda: run.whole, settings))
        return state.on(run)
    model = latest_of(settings).model
    if not has_corpus:
        return ModelAlone.of_model(settings, model)
    if ids:
        logger.warning("A model cannot check that these ids are still the rows that you saw. run= can.")
    settings, encoder, whole = read_for(model, settings)
    model = with_reading(model, whole, settings)
    return RunState.named(_run_on(settings, model, encoder, prepared_for(model, whole, settings), ids))


def uses_student(settings: TopicSettings, model: Model, encoder: Encoder) -> bool:
    """Tells whether the model's student assigns some of the rows, in place of the encoder."""
    return recheck_share(settings.fast.recheck, model, encoder) < 1


def encoded_rows(
    settings: TopicSettings, model: Model, encoder: Encoder, whole: Corpus, ids: Sequence[int] = ()
) -> tuple[SampledCorpus, Vectors]:
    """Encodes all of a corpus for a saved model, or a sample if its student assigns the rest.

    Args:
        settings: Those of the task.
        model: The saved model.
        encoder: Its encoder.
        whole: The corpus, cleaned as the model cleans.
        ids: Rows that a sample must hold, since decisions will name them.
    """
    size = None
    if model.student and uses_student(settings, model, encoder):
        size = settings.fast.sample or model.student.sample
    rows = SampledCorpus.of(whole, breakdown_of(whole, settings), size, settings, ids)
    announce_duration(rows.corpus, len(rows.corpus), encoder, settings.compute, STUDENT_HINT)
    return rows, corpus_vectors(rows.corpus, encoder, settings.compute)


def _run_on(settings: TopicSettings, model: Model, encoder: Encoder, whole: Corpus, ids: Sequence[int] = ()) -> Run:
    with settings.compute.engine:
        rows, vectors = encoded_rows(settings, model, encoder, whole, ids)
        reduced = DistinctRows(RowBlocks(vectors.map(model.reducer.reduced)))
    return Run.of_source(settings, model, rows, reduced, encoder, vectors)


def _open_folder(folder: Path, settings: TopicSettings) -> RunState:
    saved, manifest = read_whole_decisions(folder), read_manifest(folder)
    fitted = Decisions(saved.steps)
    state = read_run(folder, manifest, fitted, settings) if manifest else _open_without_run(folder, fitted, settings)
    state = after_waiting(replace(state, by_earlier_rules=saved.waits_by_earlier_rules), saved.waiting)
    return replace(state, by_earlier_rules=False)


def _open_without_run(folder: Path, decisions: Decisions, settings: TopicSettings) -> RunState:
    """Opens a folder that has a model but no run/."""
    model = _saved_model(folder)
    if (found := rows_in_old_folder(folder, model, settings.encoder)) is None:
        return ModelAlone.of_model(settings, model, decisions)
    corpus, title = found
    run = _run_on(settings, model, settings.encoder_for(model), model.cleaned(corpus))
    return RunState.named(replace(run, title=title), decisions)


def _saved_model(folder: Path) -> Model:
    if not folder.is_dir():
        raise DomainclustError(f"There is no folder {folder}. Give the output_dir of an earlier run.")
    if MANIFEST in FileList.read(folder).checksums and not (folder / MANIFEST).is_file():
        raise DomainclustError(f"{folder} has lost its run/ folder. Put it back, or use model= with data.path.")
    if FileList.read(folder).task == "predict" and not (folder / "model").is_dir():
        raise DomainclustError(
            f"{folder} holds the results of task=predict, which has no model to correct. Open the run that it came "
            "from, or make a run of this text with task=edit model=THAT_RUN data.path=FILE."
        )
    return load_model(folder)


def source_of(run: Run, settings: TopicSettings) -> Corpus:
    """Reads the user's own file, which the settings name. It is refused unless it still has the run's rows."""
    vectors = None if settings.source.has_text else settings.encoder.build()
    source = prepared_for(run.model, settings.read_corpus(vectors), settings)
    pairs = zip(source.rows(), run.whole.rows(), strict=False)
    if len(source) != len(run.whole) or any((new.id, new.text) != (old.id, old.text) for new, old in pairs):
        raise DomainclustError(
            "data.path is not the text of this run. Leave it out, since the run holds its rows. "
            "For new text, use task=predict or task=update."
        )
    if (column := changed_column(run.corpus, source, settings.compute.engine)) is not None:
        raise DomainclustError(
            f"The column {column!r} of data.path has changed since the fit. Leave data.path out, since the run holds "
            "its rows, or fit again."
        )
    return source


def for_rewriting(folder: Path, state: RunState, settings: TopicSettings, **outputs: bool) -> RunState:
    """Prepares a state to be written over its own run. Its run then has the settings to write it with.

    Args:
        folder: The run's. It keeps the kinds of file that it was written with.
        state: The run with its latest decisions.
        settings: Those of task=edit on the folder.
        outputs: Settings such as ``export`` that hold whatever the folder had.
    """
    has_new_source = settings.source.options.path is not None
    settings = with_outputs_of(folder, with_source_of(folder, settings)).changed(outputs)
    run = replace(state.run, settings=settings).with_exact_counts()
    return state.on(run if has_new_source else _with_own_file(folder, run))


def _with_own_file(folder: Path, run: Run) -> Run:
    """Gives a run the file that it was made from, if its rows are to be written and that file is unchanged."""
    output = run.settings.output
    own_file = own_file_of(folder, run) if output.export or output.split else None
    return run if own_file is None else run.with_source(own_file)


def own_file_of(folder: Path, run: Run) -> Corpus | None:
    """Reads the file that a run was made from, for its format and columns. Returns None unless it is as it was."""
    settings = with_source_of(folder, run.settings)
    path = settings.source.options.path
    if path in (None, "-") or is_url(path):
        return None
    try:
        return source_of(run, settings)
    except (DomainclustError, OSError):
        loss = " That lacks your other columns." if run.is_sample else ""
        logger.warning(
            "%s has changed since the fit, or is not there, so the run's own copy of its rows is used.%s "
            "If the file has moved, name it with data.path=FILE.",
            *(path, loss),
        )
        return None
