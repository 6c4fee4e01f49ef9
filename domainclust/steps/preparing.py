"""From the rows that were read to the texts that are encoded: cleaning, and then splitting into sentences."""

import logging

from domainclust.cleaning.cleaner import Cleaner
from domainclust.cleaning.learning import cleaner_for
from domainclust.corpus.corpus import Corpus
from domainclust.corpus.options import DataOptions
from domainclust.corpus.sentences import SentenceCorpus
from domainclust.engines.base import Engine
from domainclust.engines.local import LocalEngine
from domainclust.pipeline.model import Model
from domainclust.settings.settings import Settings

logger = logging.getLogger(__name__)


def prepared(corpus: Corpus, cleaner: Cleaner | None, options: DataOptions) -> Corpus:
    cleaned = corpus.cleaned(cleaner) if cleaner else corpus
    if options.unit != "sentence":
        return cleaned
    sentences = SentenceCorpus(cleaned, options.language)
    logger.info("Split %s texts into %s sentences.", f"{len(corpus):,}", f"{len(sentences):,}")
    return sentences


def prepared_afresh(
    corpus: Corpus, options: DataOptions, engine: Engine | None = None
) -> tuple[Corpus, Cleaner | None]:
    """With the cleaner that it learned from this corpus."""
    cleaner = (
        cleaner_for(corpus, engine or LocalEngine())
        if options.clean and options.source != "none" and len(corpus)
        else None
    )
    return prepared(corpus, cleaner, options), cleaner


def prepared_for(model: Model, corpus: Corpus, settings: Settings) -> Corpus:
    """As the model's own text was. A model from task=gather saw none, so there each site decides."""
    if model.sites_encoder and settings.asks_to_clean is not None:
        return prepared_afresh(corpus, settings.source.options)[0]
    if settings.asks_to_clean not in (None, model.cleaner is not None):
        logger.warning(
            "data.clean has no effect here: a model cleans new text as it did its own. Fit again to change that."
        )
    return prepared(corpus, model.cleaner, settings.source.options)
