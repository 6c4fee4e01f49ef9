"""These are the pipeline's settings, which every task has. topics/settings adds those of the topic tool."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np
from platformdirs import user_cache_path

from domainclust.corpus.corpus import Corpus
from domainclust.corpus.options import DataOptions
from domainclust.corpus.source import Source, rows_of_vectors
from domainclust.encoders.base import Encoder
from domainclust.encoders.precomputed import ColumnVectors, GivenVectors, SuppliedVectors, checked_rows
from domainclust.engines.base import Compute
from domainclust.errors import DomainclustError, as_counts, require_choice, require_count
from domainclust.pipeline.fits import Sweep
from domainclust.settings.config import Config, Section, build
from domainclust.settings.encoder_choice import EncoderChoice
from domainclust.settings.own_stages import imported, names_class
from domainclust.storage.cache_folder import make_private, remove_unpacked_archives


@dataclass(frozen=True, kw_only=True)
class Settings:
    """These settings say what is read, how it is encoded and fitted, and where the work runs."""

    config: Config  # A run's config.yaml records it.
    task: str
    source: Source
    encoder: EncoderChoice
    compute: Compute
    seed: int  # The first of the seeds.
    report: bool  # Whether pages and figures are written.
    arrays: bool  # Whether the vectors and the estimate are written.
    output_folder: Path | None = None  # Set once it is known that files are written.

    @classmethod
    def parse(cls, config: Config, texts: Iterable[Any] | None = None, encoder: Encoder | None = None) -> Self:
        """Checks a configuration, and gives it types.

        Args:
            config: As Hydra composed it.
            texts: From Python, the rows that stand in for data.path.
            encoder: From Python, an object that stands in for the encoder's settings.
        """
        # What was typed is spelled out, so that a repeat does the same.
        data = dict(config.values["data"])
        if "data.split" in config.overrides or data["split"] != DataOptions.split:
            data["only_split"] = True
        if "data.unit" in config.overrides and data["unit"] == "line":
            data["only_lines"] = True
        config = config.changed(data=data)
        return cls(**cls._parsed_fields(config, texts, encoder))

    @classmethod
    def _parsed_fields(cls, config: Config, texts: Iterable[Any] | None, encoder: Encoder | None) -> dict[str, Any]:
        values = config.values
        require_count("block_rows", values["block_rows"])
        for name in ("report", "arrays"):
            require_choice(name, values[name], (True, False))
        cache_dir = Path(values["cache_dir"] or user_cache_path("domainclust")).expanduser().resolve()
        make_private(cache_dir)
        remove_unpacked_archives(cache_dir)
        source = Source(config.section("data", DataOptions), texts)
        # A clusterer's settings go to all of its calls, so only its fit must have a use for them.
        has_no_files = not source.has_text or (texts is not None and values["task"] == "cluster")
        for key in ("data.split", "data.per_domain"):
            if has_no_files and key in config.overrides:
                raise DomainclustError(f"{key} chooses what is read from files, and none are read here. Leave it out.")
        if source.options.vector_column is not None and source.has_text:
            if config.overrides_in("encoder"):
                raise DomainclustError("data.vector_column takes the place of an encoder. Leave out one of the two.")
            if not isinstance(encoder, GivenVectors):  # Python's predict() may be handed the vectors themselves.
                encoder = ColumnVectors(partial(source.vectors, cache_dir))
        return {
            "config": config,
            "task": values["task"],
            "source": source,
            "encoder": EncoderChoice(values["encoder"], config.overrides_in("encoder"), encoder),
            "compute": Compute(build(values["engine"]), cache_dir, values["block_rows"]),
            "seed": as_counts("Each of seeds", values["seeds"], least=0)[0],
            "report": values["report"],
            "arrays": values["arrays"],
        }

    @property
    def typed_keys(self) -> frozenset[str]:
        """Gives the names of the settings that the user typed, such as "k" and "pca.components"."""
        return frozenset(self.config.overrides)

    def typed_in(self, *sections: str) -> dict[str, Any]:
        """Returns what the user typed for these groups or top-level settings, by the dotted names."""
        return {key: value for key, value in self.config.overrides.items() if key.partition(".")[0] in sections}

    @property
    def baseline(self) -> str | None:
        """Names the estimator that a comparison sets the others against, as tables name it. None leaves that open."""
        option = self.config.values["compare"]["baseline"]
        return str(imported(option).name) if names_class("estimator", option) else option

    @property
    def has_own_sparsifier(self) -> bool:
        """Tells whether the sparsifier is a class of the user's."""
        return "sparsifier" in self.config.own_classes()

    @property
    def acting_task(self) -> str:
        """Names the task that does the work, and whose results are written."""
        return self.task

    @property
    def recorded(self) -> dict[str, Any]:
        """Gives the values for the run's config.yaml."""
        return self.config.values

    @property
    def input_files(self) -> list[str]:
        """Lists the user's files that the task reads. No result may overwrite them."""
        path = self.source.options.path
        return [path] if path else []

    def section(self, name: str, kind: type[Section]) -> Section:
        """Parses a section that only one task has, such as "tables", into the dataclass ``kind``."""
        return self.config.section(name, kind)

    def sweep(self) -> Sweep:
        """Builds the method, with each k and seed to fit it for. A task that fits nothing never asks for it."""
        return self.config.sweep()

    def method_in_words(self) -> str:
        """Says which method a fit uses, since a bare path and data.path= choose different ones."""
        method = self.sweep().method
        if method.is_as_in_paper:
            name = "the paper's pipeline"
        elif preset := self.config.overrides.get("experiment"):
            name = f"experiment={preset}"
        else:
            name = "as the settings say"
        stages = f"sparsifier={method.sparsifier.name} estimator={method.estimator.name} projection={method.projection}"
        return f"Method: {name}, with encoder={self.encoder.label} {stages}"

    def changed(self, values: Mapping[str, Any]) -> Self:
        """Returns these settings with other values. The engine stays, since it may be running.

        Args:
            values: By key. A key is a setting such as "fast.recheck", or a whole section such as "encoder".
        """
        config = self.config
        for key, value in values.items():
            section, _, name = key.partition(".")
            config = config.changed(**{section: config.values.get(section, {}) | {name: value} if name else value})
        parsed = self.parse(config, self.source.texts, self.encoder.from_python)
        return replace(parsed.with_labels(self.source.labels), compute=self.compute, output_folder=self.output_folder)

    def with_labels(self, labels: Sequence[str | None] | None) -> Self:
        """Returns these settings with a label for each row, as a Python program gives them."""
        return replace(self, source=replace(self.source, labels=labels))

    def for_languages(self, languages: dict[str, float]) -> Self:
        """Settles an encoder that depends on the corpus's languages, so that the record names what really ran.

        Args:
            languages: Each language's share of the corpus, by its code.
        """
        spec, k = self.encoder.fitting_spec(languages), self.config.values["k"]
        if spec.get("languages") and k == "auto":
            k = len(spec["languages"])
        return self.changed({"encoder": spec, "k": k})

    def read_corpus(self, encoder: Encoder | None = None, whole: bool = True) -> Corpus:
        """Reads the corpus.

        Args:
            encoder: With data=none, the supplied vectors, which then stand in for the text.
            whole: Whether to take every row of the paper's corpus, unless data.per_domain was set.
        """
        source = self.source
        corpus = source.read(self.compute.cache_dir, whole) if source.has_text else self._rows_of(encoder)
        return corpus if source.labels is None else corpus.labelled(source.labels)

    def _rows_of(self, encoder: Encoder | None) -> Corpus:
        if not isinstance(encoder, SuppliedVectors):
            raise DomainclustError("data=none leaves nothing to encode. Use it with encoder=precomputed.")
        matrix, name = encoder.open(), getattr(encoder, "path", "the vectors")
        blocks = np.array_split(np.arange(len(matrix)), -(-len(matrix) // self.compute.block_rows))
        return rows_of_vectors(checked_rows(matrix, rows, name) for rows in blocks)

    def spread_corpus(self, encoder: Encoder, by_student: bool) -> Corpus:
        """Opens every row, for the workers to read if they can. Blocks are larger if ``by_student`` assigns them."""
        if isinstance(encoder, SuppliedVectors) or not self.source.has_text or self.source.labels is not None:
            return self.read_corpus(encoder)
        return self.source.spread(self.compute, by_student)
