"""``task=simulate``: the paper's simulation study."""

from domainclust.functional.estimators import ESTIMATORS
from domainclust.pipeline.building import build
from domainclust.report.results import Record
from domainclust.report.table import Table
from domainclust.simulation.figures import draw_amse, draw_one_repetition
from domainclust.simulation.repetition import MEASURES
from domainclust.simulation.study import PAPER_MIDDLE, Study
from domainclust.storage.spreadsheet import write_records
from domainclust.tasks.job import Job


def run(job: Job) -> list[Record]:
    study = build(job.config["simulation"], Study)
    rows = study.run(job.cache_dir)
    write_records(job.folder / "amse.csv", rows)
    found = {(row["n"], row["d"], row["estimator"]): row["amse_covariance"] for row in rows}
    notes = ["Each estimator is measured against the sample covariance, and sample against the true one."]
    if study.knots == "aic" and any(row["estimator"] == "random_knots" and row["knots"] == 1 for row in rows):
        notes.append("AIC keeps one random point a curve, which shows no covariance. Set simulation.knots for more.")
    table = Table(
        f"AMSE of the covariance over {study.repetitions} repetitions, with knots={study.knots}",
        ["n", "d", *ESTIMATORS],
        [[str(c.n), str(c.d), *(f"{found[c.n, c.d, name]:.3g}" for name in ESTIMATORS)] for c in study.cells()],
        notes,
    )
    table.save(job.folder, "amse_covariance")
    table.show()
    if job.config["report"]:
        draw_amse(job.folder / "amse_covariance.png", rows, MEASURES[:1])
        draw_amse(job.folder / "amse_spectrum.png", rows, MEASURES[1:])
        draw_one_repetition(
            job.folder, min(study.cells(), key=lambda c: abs(c.n - PAPER_MIDDLE) + abs(c.d - PAPER_MIDDLE))
        )
    return []
