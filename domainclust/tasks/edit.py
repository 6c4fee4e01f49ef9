"""``task=edit``: merge, rename, split and drop clusters."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from domainclust.arithmetic.sampling import DistinctRows
from domainclust.corpus.corpus import Corpus
from domainclust.corpus.languages import corpus_languages
from domainclust.description.sample import TextSample
from domainclust.encoders.base import Encoder
from domainclust.engines.base import Engine
from domainclust.errors import DomainclustError
from domainclust.pipeline.corrections import Corrections
from domainclust.pipeline.editing import edited
from domainclust.pipeline.model import Model
from domainclust.pipeline.verdicts import own_probabilities
from domainclust.report.clusters import write_clusters
from domainclust.report.results import ResultRow
from domainclust.report.table import Table
from domainclust.tasks import predict
from domainclust.tasks.assigning import assign_corpus, recheck_share
from domainclust.tasks.findings import Findings
from domainclust.tasks.forecast import STUDENT_HINT, announce_duration
from domainclust.tasks.job import Job
from domainclust.tasks.sampling import Drawn, draw


@dataclass(frozen=True)
class Edited:
    job: Job
    model: Model
    findings: Findings | None = None  # If there is text.
    results: tuple[ResultRow, ...] = ()

    def write(self, folder: Path) -> None:
        if self.findings:
            self.findings.write(folder, self.job)
        else:
            self.model.write(folder / "model")
            write_clusters(folder, predict.cluster_records(self.model))

    def tables(self) -> list[Table]:
        if self.findings:
            return self.findings.tables()
        records = predict.cluster_records(self.model)
        rows = [[str(r["cluster"]), f"{r['share']:.0%}", r["name"], ", ".join(r["keywords"])] for r in records]
        notes = ["Add data.path for new assignments, a report, and fresh keywords for merged and split clusters."]
        return [Table(f"{len(rows)} clusters", ["cluster", "share", "name", "keywords"], rows, notes)]


def run(job: Job) -> Edited:
    model, data = job.model(), job.config["data"]
    if job.config["edit"]["file"] is None:
        raise DomainclustError("task=edit needs edit.file=FILE, such as the edits.yaml that the report downloads.")
    wanted = Corrections.read(Path(job.config["edit"]["file"]))
    without_text = correct(job, model, wanted)  # A wrong edit is refused before any text is read.
    if data["path"] is None and data["source"] == "sample":
        return without_text
    encoder, drawn = predict.encoder_for(model, job), None
    with job.engine() as engine:
        if model.student and recheck_share(job, model, encoder) < 1:
            whole = job.spread_corpus(encoder, engine, by_student=True)
            drawn = draw(job, whole, job.fast.sample or model.student.sample, engine)
        corpus = drawn.sample if drawn else job.corpus(encoder, whole=True)
        announce_duration(corpus, len(corpus), encoder, engine, job.cache_dir, STUDENT_HINT)
        scores = DistinctRows(assign_corpus(job, corpus, model, encoder, engine, 1, keep_scores=True).scores)
        outcome = correct(job, model, wanted, (corpus, job.sample(corpus, scores, corpus_languages(corpus)), scores))
        return with_rest(outcome, drawn, encoder, engine) if drawn else outcome


def with_rest(outcome: Edited, drawn: Drawn, encoder: Encoder, engine: Engine) -> Edited:
    """For an edit that was described on a sample."""
    assert outcome.findings is not None
    drawn = drawn.with_rest(outcome.job, outcome.model, encoder, engine, outcome.findings.scores)
    return replace(outcome, findings=outcome.findings.of_whole(drawn))


def correct(
    job: Job, model: Model, wanted: Corrections, text: tuple[Corpus, TextSample, DistinctRows] | None = None
) -> Edited:
    """With ``text``, merged and split clusters are described afresh, but keep a name that this edit gives them."""
    model, changed = edited(model, wanted)
    if text is None:
        return Edited(job, model)
    paths, probabilities = [], []
    for block in text[-1].blocks:
        own, posterior = model.assign(model.reducer.points(block))
        paths.append(own)
        probabilities.append(own_probabilities(posterior, own[:, model.chosen_level]))
    unchanged = set(model.numbers) - set(changed)
    renamed = {group[0] for group in wanted.merge if wanted.rename.keys() & group}
    for split in model.edits[-1].splits if wanted.split else ():
        renamed.update(split.numbers.tolist() if split.cluster in wanted.rename else ())
    verdicts = np.concatenate(paths), np.concatenate(probabilities)
    kept_names, kept_keywords = unchanged | renamed, unchanged
    if model.sites_encoder:  # It may have seen no text yet.
        kept_names, kept_keywords = kept_names & model.named_numbers, {n for n in unchanged if model.keywords[n]}
    findings = Findings.describe(*text, model, *verdicts, kept_names, kept_keywords)
    return Edited(job, findings.model, findings)
