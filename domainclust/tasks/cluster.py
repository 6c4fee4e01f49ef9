"""``task=cluster`` fits and scores a method on a corpus, and makes a new run of the best fit."""

import logging

from domainclust.pipeline.arrays import FitArrays
from domainclust.pipeline.scored_fits import best_of, scored_fits
from domainclust.rendering.drawing import load_matplotlib_early
from domainclust.storage.runs import MODEL_FILES
from domainclust.tasks.task import ASSIGNMENTS, RESULTS, Task
from domainclust.topics.findings.findings import Findings
from domainclust.topics.run.fitting import FitInput, checked_guide_input, new_run
from domainclust.topics.settings.settings import TopicSettings

logger = logging.getLogger(__name__)


def run(settings: TopicSettings) -> Findings:
    """Returns the scores of every k and seed, with the state of the best fit's run."""
    logger.info("%s", settings.method_in_words())
    guide_input = checked_guide_input(settings)
    with settings.compute.engine:
        given = FitInput.read(settings, guide_input)
        if settings.report and settings.output_folder:
            load_matplotlib_early()
        sweep = given.settings.sweep()
        fits = scored_fits(given.encoded, sweep, given.about)
        best, results = best_of(sweep, map(given.steered, fits))  # Without topics or answers, a fit stays as it is.
        state, results, best_result, agreement, failures = new_run(given, best, results)
        arrays = FitArrays.of(given.encoded.vectors, best.fit.reduction.axes) if settings.arrays else None
        choice = best.fit.choice
        findings = Findings(given.settings, state, results, best_result, choice, agreement, arrays, failures=failures)
        return findings.completed()


TASK = Task(
    run,
    (*ASSIGNMENTS, *RESULTS, "report.html", *MODEL_FILES),
    TopicSettings,
    workers_may_write=lambda settings: settings.fast.sample is not None,
    joins_sweep_table=True,
)
