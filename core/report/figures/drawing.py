"""Turning a `Plot` into a picture, and the helpers that the figures share."""

import io
import math
import textwrap
import threading
import warnings
from collections.abc import Sequence
from functools import partial
from typing import TypedDict

from matplotlib import rc_context, rcParams, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.typing import RcKeyType
from PIL import Image

from core.base.errors import require
from core.base.progress import checkpoint
from core.base.wording import duration
from core.records.burden import Band
from core.records.facts import Labels
from core.records.figure import FigureStyle
from core.report.content import Plot
from core.report.fonts import MAIN, drawable, fallbacks
from core.report.palette import GREY, LIGHT, Palette
from core.report.words import RIGHT_TO_LEFT, Words

PAGE_WIDTH = 6.7
LABEL_WIDTH = 42
PANEL_COLUMNS = 3
NARROW = 36  # ems
PLAIN = FigureStyle()
DASHES = ("--", "-")  # untreated, treated


class _Saving(TypedDict, total=False):
    metadata: dict[str, None]
    pil_kwargs: dict[str, int]


SAVING: dict[str, _Saving] = {
    "svg": {"metadata": {"Date": None, "Creator": None}},
    "pdf": {"metadata": {"CreationDate": None}},
    "png": {"pil_kwargs": {"compress_level": 2}},
    "tiff": {},
}
# matplotlib's settings are global, and the window draws from more than one thread.
_drawing = threading.Lock()


def render(
    plot: Plot,
    kind: str = "png",
    palette: Palette = LIGHT,
    width: float = PAGE_WIDTH,
    dpi: float = 300,
    style: FigureStyle = PLAIN,
) -> bytes:
    """The plot as 'png', 'tiff', 'svg' or 'pdf', `width` inches wide."""
    with _drawing, rc_context(_style(palette, style.font_size)), warnings.catch_warnings():
        checkpoint()
        # An SVG keeps its text for the reader's fonts, and a crowded figure is still a figure.
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        height = (plot.height + 0.25 * bool(style.title)) * style.font_size / PLAIN.font_size
        figure = Figure(figsize=(width, height), layout="constrained")
        if style.title:
            figure.suptitle(wrapped(style.title, int(width * 110 / style.font_size)))
        plot.draw(figure, palette)
        _set_ranges(figure, style)
        _set_fonts(figure, kind)
        picture = io.BytesIO()
        figure.savefig(picture, format=kind, dpi=dpi, **SAVING[kind])
    return picture.getvalue()


def _set_fonts(figure: Figure, kind: str) -> None:
    def shown(words: str) -> str:
        if RIGHT_TO_LEFT.search(words):
            # Each line would otherwise take its direction from the name that starts it.
            words = "\n".join("\u200e" + line for line in words.split("\n"))
        return words if kind == "svg" else drawable(words)

    for axis in figure.findobj(Axis):
        # A tick's text is written again at drawing, from the names that its axis holds.
        if isinstance(axis.get_major_locator(), ticker.FixedLocator):
            places = axis.get_ticklocs()
            names = axis.get_major_formatter().format_ticks(list(places))
            if (written := list(map(shown, names))) != names:
                axis.set_ticks(places, written)
    for text in figure.findobj(Text):
        if not (words := text.get_text()).isascii():
            text.set_fontfamily([MAIN, *(name for name, _ in fallbacks(words)), "sans-serif"])
            text.set_text(shown(words))


def render_styled(plot: Plot, kind: str, style: FigureStyle) -> bytes:
    style.check()
    picture = render(
        plot, kind, GREY if style.greyscale else LIGHT, style.width / 25.4, style.dpi, style
    )
    if kind != "tiff":
        return picture
    # Journals refuse an alpha channel.
    flat, opened = io.BytesIO(), Image.open(io.BytesIO(picture))
    opened.convert("L" if style.greyscale else "RGB").save(
        flat, "TIFF", compression="tiff_lzw", dpi=(style.dpi, style.dpi)
    )
    return flat.getvalue()


def _set_ranges(figure: Figure, style: FigureStyle) -> None:
    panels = [axes for axes in figure.axes if axes.axison]
    for name, limits, chosen in (("x", style.x_range, panels), ("y", style.y_range, panels[:1])):
        for axes in chosen if limits else ():
            axis = getattr(axes, f"{name}axis")
            positive = axis.get_scale() != "log" or min(limits or ()) > 0
            require(positive, "An axis of ratios must start above 0.", f"{name}_range")
            axes.set(**{f"{name}lim": limits[::-1] if limits and axis.get_inverted() else limits})


def _style(palette: Palette, font_size: float) -> dict[RcKeyType, object]:
    return {
        "font.size": font_size,
        "text.parse_math": False,
        "svg.fonttype": "none",
        "svg.hashsalt": "recurra",
        "font.family": [MAIN, "sans-serif"],
        "pdf.fonttype": 42,
        "axes.titlesize": "medium",
        "axes.titlelocation": "left",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.axisbelow": True,
        "axes.formatter.useoffset": False,
        "legend.frameon": False,
        "lines.markersize": 5,
        "grid.color": palette.rule,
        "grid.linewidth": 0.5,
        **dict.fromkeys(("figure.facecolor", "axes.facecolor"), palette.paper),
        **dict.fromkeys(("axes.edgecolor", "xtick.color", "ytick.color"), palette.muted),
        **dict.fromkeys(
            ("text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"), palette.ink
        ),
    }


def wrapped(text: str, width: int = LABEL_WIDTH) -> str:
    """On up to three lines. Anything longer loses its middle, since levels differ at the end."""
    if len(text) > 2.5 * width:
        text = f"{text[: width + width // 4]}…{text[-width:]}"
    return textwrap.fill(text, width)


def arms(labels: Labels, palette: Palette) -> list[tuple[str, str]]:
    """Legend text and colour: untreated, then treated."""
    # The leading space keeps a name that starts with "_" in the legend.
    names = (" " + wrapped(Words(labels).title(arm), 30) for arm in (0, 1))
    return list(zip(names, (palette.untreated, palette.treated), strict=True))


def legend(figure: Figure, axes: Axes, most: int = 6) -> None:
    handles, names = axes.get_legend_handles_labels()
    if handles:
        room = figure.get_figwidth() * 115 / rcParams["font.size"]
        longest = max(len(line) for name in names for line in name.split("\n"))
        columns = max(1, min(most, int(room / (longest + 7))))
        figure.legend(handles, names, loc="outside lower center", ncols=columns, columnspacing=1.2)


def ems(figure: Figure) -> float:
    """The figure's width in heights of its type, which is what decides how much fits."""
    return float(figure.get_figwidth() * 72 / rcParams["font.size"])


def panels(figure: Figure, count: int, sharey: bool = False) -> list[Axes]:
    """A grid of `count` panels. A narrow figure has fewer across, and grows taller."""
    columns = min(count, PANEL_COLUMNS if ems(figure) > NARROW else 1)
    rows = -(-count // columns)
    if rows > panel_rows(count):
        figure.set_figheight(0.85 * figure.get_figheight() * rows / panel_rows(count))
    grid = figure.subplots(rows, columns, squeeze=False, sharey=sharey).ravel()
    for spare in grid[count:]:
        spare.remove()
    return list(grid[:count])


def panel_rows(count: int) -> int:
    return -(-count // PANEL_COLUMNS)


def step_band(axes: Axes, band: Band, arm: int, name: str, colour: str) -> None:
    axes.step(band.at, band.value, DASHES[arm], where="post", color=colour, label=name, lw=1.3)
    axes.fill_between(band.at, band.low, band.high, step="post", color=colour, alpha=0.16, lw=0)


def numbers_below(
    axes: Axes, ticks: Sequence[float], counts: Sequence[Sequence[int]], palette: Palette
) -> None:
    """Each arm's numbers under the time axis, keyed by the arm's line."""
    axes.set_xticks(ticks, list(map(duration, ticks)))
    for arm, colour in enumerate((palette.untreated, palette.treated)):
        write = partial(axes.annotate, textcoords="offset fontsize", color=colour, size="small")
        drop = -5.4 - 1.25 * (1 - arm)
        key = "──" if arm else "╶╶╶"
        write(key, (0, 0), (-1.6, drop), "axes fraction", ha="right")
        for tick, n in zip(ticks, counts[arm], strict=True):
            write(
                f"{n:,}",
                (tick, 0),
                (0, drop),
                ("data", "axes fraction"),
                ha="center",
                annotation_clip=True,
            )


def ratio_axis(axes: Axes, axis: Axis, values: Sequence[float], palette: Palette) -> None:
    """A log axis for hazard ratios that takes in `values` and 1, with plain-number ticks."""
    low, high = max(min(1.0, *values), 1e-3), min(max(1.0, *values), 1e3)
    margin = max((high / low) ** 0.06, 1.05)
    name, line = ("x", axes.axvline) if axis is axes.xaxis else ("y", axes.axhline)
    axes.set(**{f"{name}scale": "log", f"{name}lim": (low / margin, high * margin)})
    decades = math.log10(high / low)
    steps: tuple[float, ...] = (1.0, 2.0, 5.0) if decades < 2 else (1.0,)
    if decades < 0.8:
        steps = (1.0, 1.5, 2.0, 3.0, 5.0, 7.0)
    if decades < 0.35:
        steps = (1.0, 1.2, 1.5, 2.0, 5.0, 6.0, 8.0)
    axis.set_major_locator(ticker.LogLocator(subs=steps, numticks=20))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_locator(ticker.NullLocator())
    line(1, color=palette.muted, linewidth=0.8, linestyle="--")
