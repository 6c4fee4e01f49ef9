"""The bundled sample, the paper's corpus, a hub data set, or the user's own path."""

from pathlib import Path

from domainclust.corpus.archive import fetch_multidomain, unpack
from domainclust.corpus.discovery import Part, discover
from domainclust.corpus.options import DataOptions
from domainclust.corpus.records import DatasetReader
from domainclust.errors import DomainclustError, first_line
from domainclust.hub import silence_hub

SAMPLE_FOLDER = Path(__file__).parent / "sample"


def open_parts(options: DataOptions, cache_dir: Path) -> list[Part]:
    if options.source == "hub":
        return [_hub_part(options)]
    if options.path is not None:
        path = Path(options.path).expanduser()
    elif options.source == "multidomain":
        path = fetch_multidomain(str(options.url), cache_dir)
    else:
        path = SAMPLE_FOLDER
    if path.suffix.lower() == ".zip" and path.is_file():
        path = unpack(path, options.split, cache_dir)
    return discover(path, options)


def _hub_part(options: DataOptions) -> Part:
    name = options.name or options.path
    if not name:
        raise DomainclustError("data=hub needs data.name, such as data.name=fancyzhx/ag_news.")
    silence_hub()
    try:
        import datasets
    except ImportError as error:
        raise DomainclustError(
            'data=hub needs the datasets package. Run pip install ".[hub]" in the checkout.'
        ) from error
    try:
        if (Path(name) / "dataset_dict.json").exists():
            dataset = datasets.load_from_disk(name)[options.split]
        elif (Path(name) / "state.json").exists():
            dataset = datasets.load_from_disk(name)
        else:
            dataset = datasets.load_dataset(name, options.subset, split=options.split)
    except Exception as error:  # datasets raises a different kind for each cause.
        raise DomainclustError(
            f"Cannot load the data set {name}: {first_line(error)}. "
            "Check data.name, data.subset, data.split and the network."
        ) from error
    return Part(DatasetReader(dataset, options))
