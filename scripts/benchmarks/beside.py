"""Whole commands of this checkout beside another's, in pairs of runs. Needs an idle machine."""

import sys
import tempfile
from pathlib import Path

import numpy as np

from domainclust.rendering.table import Table, median_and_range
from scripts.benchmarks.timing import hardware, timed_process
from scripts.common import parser, publish

ESTIMATORS = "sample,random_knots,random_knots_spatial,bspline,bspline_spatial,pairwise"
FROM_CHECKOUT = "import sys; sys.path.insert(0, sys.argv.pop(1)); from domainclust.__main__ import run; sys.exit(run())"
COMMANDS = {  # Each with whether its vectors are cached.
    "cold": (["{corpus}"], False),
    "cached": (["{corpus}"], True),
    "fast": (["{corpus}", "experiment=fast"], False),
    "sweep": (["-m", "data.path={corpus}", f"estimator={ESTIMATORS}"], True),
}


def seconds_and_megabytes(checkout: Path, words: list[str], cache: Path | None) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as scratch:
        folders = f"cache_dir={cache or Path(scratch, 'cache')}", f"output_dir={scratch}/run"
        return timed_process(sys.executable, "-c", FROM_CHECKOUT, checkout, *words, *folders)


def row_for(name: str, corpus: str, checkouts: tuple[Path, Path], pairs: int) -> list[str]:
    words, is_cached = [word.format(corpus=corpus) for word in COMMANDS[name][0]], COMMANDS[name][1]
    with tempfile.TemporaryDirectory() as scratch:
        caches = [Path(scratch, str(number)) if is_cached else None for number in range(2)]
        runs = [
            [seconds_and_megabytes(checkout, words, cache) for checkout, cache in zip(checkouts, caches, strict=True)]
            for _ in range(is_cached + pairs)
        ]
    seconds, megabytes = np.transpose(runs[-pairs:])
    medians = "{:.1f} / {:.1f}".format(*np.median(seconds, 1)), "{:.0f} / {:.0f}".format(*np.median(megabytes, 1))
    return [name, median_and_range((seconds[0] / seconds[1]).tolist(), 2), *medians]


if __name__ == "__main__":
    arguments = parser(__doc__)
    arguments.add_argument("other", type=Path, help="a checkout of another release")
    arguments.add_argument("--only", nargs="+", choices=COMMANDS, default=["cold", "cached"])
    arguments.add_argument("--pairs", type=int, default=3)
    options = arguments.parse_args()
    both = Path(__file__).parents[2], options.other
    rows = [row_for(name, options.corpus, both, options.pairs) for name in options.only]
    header = ["command", "our time over theirs", "seconds", "peak MB"]
    publish(Table("Beside another checkout", header, rows, [hardware()]), options.output, "beside")
