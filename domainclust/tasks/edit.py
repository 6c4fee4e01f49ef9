"""``task=edit``: merge, rename, split and drop clusters."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from domainclust.arithmetic.sampling import DistinctRows
from domainclust.corpus.corpus import Corpus
from domainclust.corpus.languages import corpus_languages
from domainclust.description.sample import TextSample
from domainclust.errors import DomainclustError
from domainclust.pipeline.corrections import Corrections
from domainclust.pipeline.editing import edited
from domainclust.pipeline.model import Model, own_probabilities
from domainclust.report.clusters import write_clusters
from domainclust.report.results import ResultRow
from domainclust.report.table import Table
from domainclust.tasks import predict
from domainclust.tasks.findings import Findings
from domainclust.tasks.job import Job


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
    before = predict.run(job, model, keep_scores=True)
    scores = DistinctRows(before.scores)
    return correct(
        job, model, wanted, (before.corpus, job.sample(before.corpus, scores, corpus_languages(before.corpus)), scores)
    )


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
    findings = Findings.describe(*text, model, *verdicts, keep_names=unchanged | renamed, keep_keywords=unchanged)
    return Edited(job, findings.model, findings)
