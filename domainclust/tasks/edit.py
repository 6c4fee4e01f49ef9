"""``task=edit``: merge, rename, split and drop clusters."""

from dataclasses import dataclass, replace
from pathlib import Path

from domainclust.arithmetic.sampling import DistinctRows
from domainclust.corpus.corpus import Corpus
from domainclust.corpus.languages import corpus_languages
from domainclust.description.sample import TextSample
from domainclust.editing.applying import edited
from domainclust.editing.corrections import Corrections
from domainclust.encoders.base import Encoder
from domainclust.errors import DomainclustError
from domainclust.pipeline.model import Model
from domainclust.prediction.corpus_pass import cluster_records, predict_corpus, recheck_share
from domainclust.report.clusters import write_clusters
from domainclust.report.results import ResultRow
from domainclust.report.table import Table
from domainclust.settings.settings import Settings
from domainclust.steps.findings import Findings, text_sample
from domainclust.steps.forecast import STUDENT_HINT, announce_duration
from domainclust.steps.preparing import prepared_for
from domainclust.steps.sampling import Sampled, draw
from domainclust.steps.task import Task
from domainclust.storage.runs import MODEL_FILES


@dataclass(frozen=True)
class Edited:
    settings: Settings
    model: Model
    findings: Findings | None = None  # If there is text.
    results: tuple[ResultRow, ...] = ()

    def write(self, folder: Path) -> None:
        if self.findings:
            self.findings.write(folder, self.settings)
        else:
            self.model.write(folder / "model")
            write_clusters(folder, cluster_records(self.model))

    def tables(self) -> list[Table]:
        if self.findings:
            return self.findings.tables()
        records = cluster_records(self.model)
        rows = [[str(r["cluster"]), f"{r['share']:.0%}", r["name"], ", ".join(r["keywords"])] for r in records]
        notes = ["Add data.path for new assignments, a report, and fresh keywords for merged and split clusters."]
        return [Table(f"{len(rows)} clusters", ["cluster", "share", "name", "keywords"], rows, notes)]


@dataclass(frozen=True)
class EditSettings:
    file: str | None = None


def run(settings: Settings) -> Edited:
    model, file = settings.load_model(), settings.config.section("edit", EditSettings).file
    if file is None:
        raise DomainclustError("task=edit needs edit.file=FILE, such as the edits.yaml that the report downloads.")
    wanted = Corrections.read(Path(file))
    without_text = correct(settings, model, wanted)  # A wrong edit is refused before any text is read.
    if settings.source.is_bundled_sample:
        return without_text
    encoder, compute, sampled = settings.encoder.for_model(model), settings.compute, None
    with compute.engine as engine:
        if model.student and recheck_share(settings.fast.recheck, model, encoder) < 1:
            whole, size = settings.spread_corpus(encoder, by_student=True), settings.fast.sample or model.student.sample
            sampled = draw(prepared_for(model, whole, settings), size, settings.seed, engine, settings.output.report)
        corpus = sampled.sample if sampled else prepared_for(model, settings.read_corpus(encoder), settings)
        announce_duration(corpus, len(corpus), encoder, compute, STUDENT_HINT)
        predicted = predict_corpus(corpus, model, encoder, 1, compute, settings.output, keep_scores=True)
        scores = DistinctRows(predicted.scores)
        sample = text_sample(settings, corpus, scores, corpus_languages(corpus))
        outcome = correct(settings, model, wanted, (corpus, sample, scores))
        return with_rest(outcome, sampled, encoder) if sampled else outcome


def with_rest(outcome: Edited, sampled: Sampled, encoder: Encoder) -> Edited:
    """For an edit that was described on a sample."""
    assert outcome.findings is not None
    sampled = sampled.with_rest(outcome.settings, outcome.model, encoder, outcome.findings.predictions)
    return replace(outcome, findings=outcome.findings.of_whole(sampled))


def correct(
    settings: Settings, model: Model, wanted: Corrections, text: tuple[Corpus, TextSample, DistinctRows] | None = None
) -> Edited:
    """With ``text``, merged and split clusters are described afresh, but keep a name that this edit gives them."""
    model, changed = edited(model, wanted)
    if text is None:
        return Edited(settings, model)
    unchanged = set(model.numbers) - set(changed)
    renamed = {group[0] for group in wanted.merge if wanted.rename.keys() & group}
    for split in model.edits[-1].splits if wanted.split else ():
        renamed.update(split.numbers.tolist() if split.cluster in wanted.rename else ())
    kept_names, kept_keywords = unchanged | renamed, unchanged
    if model.sites_encoder:  # It may have seen no text yet.
        kept_names, kept_keywords = kept_names & model.named_numbers, {n for n in unchanged if model.keywords[n]}
    findings = Findings.describe(*text, model, model.predict_all(text[-1].blocks), kept_names, kept_keywords)
    return Edited(settings, findings.model, findings)


TASK = Task(run, ("clusters.json", *MODEL_FILES), workers_may_write=lambda _: True, writes_changed_model=True)
