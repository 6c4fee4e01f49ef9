"""What every task starts from, and what it gives back."""

import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol

from platformdirs import user_cache_path

from domainclust.arithmetic.sampling import DistinctRows
from domainclust.corpus.corpus import Corpus, announced, read_corpus
from domainclust.corpus.objects import DatasetReader
from domainclust.corpus.options import DataOptions
from domainclust.corpus.rows import Part
from domainclust.corpus.spread import SpreadCorpus, can_spread, with_fixed_path
from domainclust.description.keywords import KeywordSettings
from domainclust.description.sample import TextSample
from domainclust.encoders.base import Encoder
from domainclust.encoders.precomputed import SuppliedVectors
from domainclust.engines.base import Engine
from domainclust.errors import DomainclustError, as_counts, require_choice, require_count
from domainclust.pipeline.building import build
from domainclust.pipeline.model import Model
from domainclust.pipeline.vectors import Vectors, corpus_vectors
from domainclust.report.results import ResultRow
from domainclust.report.table import Table
from domainclust.storage.assignment_files import FORMATS
from domainclust.storage.places import place
from domainclust.storage.scratch import Scratch
from domainclust.student.settings import FastSettings
from domainclust.tasks.composing import compose, options_of, read_option

logger = logging.getLogger(__name__)
_STUDENTS_SHARDS = 16  # In a block. The student is too quick for a single one to be worth a task.
MODEL_KEYS = ("name", "partner")


class Outcome(Protocol):
    @property
    def job(self) -> "Job":
        """The job with all that the task settled for itself."""
        ...

    @property
    def results(self) -> Sequence[ResultRow]:
        """What a sweep adds to its combined table."""
        ...

    def write(self, folder: Path) -> None: ...

    def tables(self) -> list[Table]:
        """What the terminal shows."""
        ...


@dataclass(frozen=True)
class Job:
    config: dict[str, Any]
    typed: Mapping[str, Any] = field(default_factory=dict)  # The overrides that the user gave.
    given_texts: Iterable[Any] | None = None  # From Python, in place of data.path.
    given_encoder: Encoder | None = None  # From Python, in place of the encoder settings.
    scratch: Scratch | None = None  # From the command, where the workers may read and write for themselves.

    def __post_init__(self) -> None:
        require_count("block_rows", self.config["block_rows"])
        for name in ("report", "split", "export"):
            require_choice(name, self.config[name], (True, False))
        build(self.config["keywords"], KeywordSettings)
        build(self.config["fast"], FastSettings)
        require_choice("assignments", self.config["assignments"], FORMATS)

    @property
    def fast(self) -> FastSettings:
        return build(self.config["fast"], FastSettings)

    @property
    def seed(self) -> int:
        return as_counts("Each of seeds", self.config["seeds"], least=0)[0]

    @property
    def cache_dir(self) -> Path:
        return Path(self.config["cache_dir"] or user_cache_path("domainclust")).expanduser().resolve()

    @property
    def encoder_was_typed(self) -> bool:
        return any(key.split(".")[0] == "encoder" for key in self.typed)

    def sets(self, key: str) -> bool:
        """Whether the user typed this key, or gave it another value through a preset or a config file."""
        section, _, name = key.rpartition(".")
        own, usual = (config[section] if section else config for config in (self.config, compose(None, {})))
        return key in self.typed or (name in own and own[name] != usual.get(name))

    @property
    def encoder_label(self) -> str:
        if self.given_encoder is not None:
            return (
                "precomputed" if isinstance(self.given_encoder, SuppliedVectors) else type(self.given_encoder).__name__
            )
        spec = self.config["encoder"]
        label, names = str(spec["label"]), model_names(spec)
        names_other_models = label in options_of("encoder") and names != model_names(read_option("encoder", label))
        return " + ".join(names) if names_other_models and names else label

    @property
    def settled_config(self) -> dict[str, Any]:
        """With what depends on how a setting was given spelled out, so that the run can be repeated from it."""
        data = self.config["data"]
        asks_for_split = "data.split" in self.typed or data["split"] != DataOptions.split
        return self.config | {"data": data | {"only_split": True}} if asks_for_split else self.config

    @property
    def title(self) -> str:
        data = self.config["data"]
        if self.given_texts is not None:
            return "the given text"
        if data["path"] == "-":
            return "standard input"
        named = {"sample": "the model-written sample", "none": "the vectors"}.get(data["source"], data["source"])
        return Path(data["path"]).resolve().name if data["path"] else str(data.get("name") or named)

    def encoder(self) -> Encoder:
        if self.given_encoder is not None:
            return self.given_encoder
        spec = dict(self.config["encoder"])
        # experiment=best sets these for whichever encoder runs, and only transformers have them.
        if not spec["_target_"].endswith(("TransformerEncoder", "transformer_pair")):
            spec.pop("long", None)
            if spec.get("precision") == "fastest":
                del spec["precision"]
        return build(spec)

    def engine(self) -> Engine:
        return build(self.config["engine"])

    def corpus(self, encoder: Encoder | None = None, whole: bool = False) -> Corpus:
        """``whole`` takes every row unless data.per_domain was set."""
        if self.given_texts is not None:
            return corpus_of(self.given_texts, self.config["data"]["text_column"])
        options = self._data_options(whole)
        if options.source != "none":
            return read_corpus(options, self.cache_dir)
        if not isinstance(encoder, SuppliedVectors):
            raise DomainclustError("data=none leaves nothing to encode. Use it with encoder=precomputed.")
        return corpus_of(_RowNumbers(len(encoder.open())))

    def spread_corpus(self, encoder: Encoder, engine: Engine, by_student: bool) -> Corpus:
        """Every row, read by the workers themselves if they can."""
        options = self._data_options(whole=True)
        if self.scratch is None or isinstance(encoder, SuppliedVectors):
            return self.corpus(encoder, whole=True)
        if not can_spread(options, engine, self.scratch.passing, self.cache_dir):
            if engine.may_be_elsewhere:
                logger.info("The workers cannot read this corpus and write output_dir, so text passes through here.")
            return self.corpus(encoder, whole=True)
        block_rows = self.config["block_rows"] * (_STUDENTS_SHARDS if by_student else 1)
        fixed = with_fixed_path(options, self.cache_dir) if engine.may_be_elsewhere else options
        return announced(SpreadCorpus(fixed, engine, self.scratch.passing, self.cache_dir, block_rows), options, engine)

    def _data_options(self, whole: bool) -> DataOptions:
        settings = dict(self.settled_config["data"])
        if whole and settings["per_domain"] == "auto":
            settings["per_domain"] = "all"
        return build(settings, DataOptions)

    def sample(self, corpus: Corpus, scores: DistinctRows, languages: dict[str, float]) -> TextSample:
        settings = build(self.config["keywords"], KeywordSettings)
        sample = TextSample.of(corpus, scores.is_first, languages, self.config["data"]["language"], settings)
        has_only_row_numbers = self.config["data"]["source"] == "none"
        return replace(sample, texts=[""] * len(sample.texts)) if has_only_row_numbers else sample

    def model(self) -> Model:
        if self.config["model"] is None:
            raise DomainclustError(f"task={self.config['task']} needs model=DIR, the model folder that a run wrote.")
        return Model.load(place(self.config["model"]))

    def vectors(self, corpus: Corpus, encoder: Encoder, engine: Engine) -> Vectors:
        return corpus_vectors(corpus, encoder, self.cache_dir, engine, self.config["block_rows"])


@dataclass(frozen=True)
class _RowNumbers:
    rows: int

    def __iter__(self) -> Iterator[str]:
        return map(str, range(self.rows))


def model_names(spec: Mapping[str, Any]) -> list[str]:
    return [str(spec[key]) for key in MODEL_KEYS if key in spec]


def corpus_of(texts: Iterable[Any], text_column: str | int | None = None) -> Corpus:
    options = DataOptions(labels=False, text_column=text_column)
    return Corpus([Part(DatasetReader(texts, options))], options)
