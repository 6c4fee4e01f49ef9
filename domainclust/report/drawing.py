"""Figures without pyplot, so that no window or global state is touched."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from domainclust.storage.atomic import atomic_file

# Okabe and Ito's colours for colour-blind readers. With five shapes, 35 clusters all differ.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#222222")
SHAPES = ("circle", "square", "triangle", "diamond", "cross")


def style_of(cluster: int) -> tuple[str, str]:
    return COLOURS[cluster % len(COLOURS)], SHAPES[cluster % len(SHAPES)]


@contextmanager
def figure(path: Path, width: float, height: float) -> Iterator[Any]:
    import matplotlib
    from matplotlib.figure import Figure

    # Without parse_math, a label such as $x$ stays text.
    style: Any = {"text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False, "font.size": 9}
    style["axes.formatter.use_mathtext"] = False
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        drawing = Figure(figsize=(width, height), layout="constrained")
        yield drawing
        with atomic_file(path, "wb") as file:
            drawing.savefig(file, format="png", dpi=120)


def log_scale(axis: Any, subs: tuple[float, ...] = (1.0,)) -> None:
    """Matplotlib's own log labels are mathtext, which ``figure`` turns off."""
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    getattr(axis.axes, f"set_{axis.axis_name}scale")("log")
    low, high = axis.get_data_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else subs))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())
