"""Draws figures without pyplot, so that no window or global state is touched."""

import colorsys
import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from domainclust.storage.atomic import atomic_file

logger = logging.getLogger(__name__)
# Okabe and Ito's colours for colour-blind readers.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#222222")
# For topics, from the largest. A second blue and a second orange come late. Past these, hues are spread by a rule.
_BY_SIZE = (*COLOURS[:4], "#222222", "#6a1b9a", "#56b4e9", "#b71c1c", "#8bc34a", "#795548", "#f012be", "#00606b")
MARKERS = {"circle": "o", "square": "s", "triangle": "^", "diamond": "D", "cross": "P"}
SHAPES = tuple(MARKERS)
_GOLDEN = 0.381966
_LIGHTNESS = (0.36, 0.58, 0.46)
_USUAL_FONT = "DejaVu Sans"
_LOADING = threading.Lock()


def style_of(rank: int) -> tuple[str, str]:
    """Returns a colour, as a hex code, and the name of a marker's shape. The first ranks differ most."""
    shades = colorsys.hls_to_rgb(rank * _GOLDEN % 1, _LIGHTNESS[rank % len(_LIGHTNESS)], 0.68)
    colour = _BY_SIZE[rank] if rank < len(_BY_SIZE) else "#" + bytes(int(255 * each) for each in shades).hex()
    return colour, SHAPES[rank % len(SHAPES)]


def load_matplotlib_early() -> None:
    """Starts to import Matplotlib in the background. That takes a third of a second, for which a core may be free."""
    threading.Thread(target=_matplotlib).start()


def _matplotlib() -> Any:
    with _LOADING:  # Two threads that import parts of one package can each get the other's half-made modules.
        import matplotlib.figure

        return matplotlib


def fonts_for(text: str, path: Path) -> list[str]:
    """Returns installed font families that together can draw the text, and warns of letters that none has.

    Args:
        text: All the text to be drawn.
        path: The figure's file, which the warning names.
    """
    from matplotlib import font_manager

    missing = {ord(character) for character in text if character.isalpha() and not character.isascii()}
    families = []
    fonts = [
        font for font in font_manager.fontManager.ttflist if font.style == "normal" and "Last Resort" not in font.name
    ]
    for font in sorted(fonts, key=lambda font: (font.name != _USUAL_FONT, "Sans" not in font.name, font.name)):
        if missing and (drawn := missing & font_manager.get_font(font.fname).get_charmap().keys()):
            missing -= drawn
            families.append(font.name)
    if missing:
        examples = "".join(map(chr, sorted(missing)[:5]))
        logger.warning(
            "No font here has %s, so %s shows boxes. Install Noto fonts, or use report.html.", examples, path.name
        )
    return [_USUAL_FONT, *families]


@contextmanager
def figure(path: Path, width: float, height: float, users_text: str = "", for_paper: bool = False) -> Iterator[Any]:
    """Yields a Matplotlib figure to draw on, and saves it as a PNG when the block ends.

    Args:
        path: The file to write.
        width: The width in inches.
        height: The height in inches.
        users_text: Any text from the user that will be drawn, so that fonts can be found for it.
        for_paper: Whether to save a PDF of the same name too.
    """
    matplotlib = _matplotlib()
    # Without parse_math, a label such as $x$ stays text.
    style: Any = {"text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False, "font.size": 9}
    style["axes.formatter.use_mathtext"] = False
    style["pdf.fonttype"] = 42  # Journals refuse the default, Type 3.
    style["font.family"] = fonts_for(users_text, path)
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        drawing = matplotlib.figure.Figure(figsize=(width, height), layout="constrained")
        yield drawing
        with atomic_file(path, "wb") as file:
            drawing.savefig(file, format="png", dpi=180 if for_paper else 120, pil_kwargs={"compress_level": 3})
        if for_paper:
            drawing.set_layout_engine("none")  # The PNG has settled the layout.
            with atomic_file(path.with_suffix(".pdf"), "wb") as file:
                drawing.savefig(file, format="pdf", metadata={"CreationDate": None})


def log_scale(axis: Any, subs: tuple[float, ...] = (1.0,)) -> None:
    """Gives an axis a log scale with plain labels, since Matplotlib's own are mathtext, which ``figure`` turns off.

    Args:
        axis: The x or y axis of a panel, after its data have been drawn.
        subs: The multiples of each power of ten that get a tick. Data within two decades get 1, 2 and 5.
    """
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    getattr(axis.axes, f"set_{axis.axis_name}scale")("log")
    low, high = axis.get_data_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else subs))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())
