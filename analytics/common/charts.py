"""One visual language for every chart. Builds plotly.js figures as plain data."""

from collections.abc import Sequence
from html import escape
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from analytics.common.packing import jsonable

MODEL = "#1f5fa8"
DATA = "#22303f"
GOOD = "#1b7f5c"
LIMIT = "#b3362b"
TODAY = "#a86400"
QUIET = "#76828f"
SERIES = (MODEL, "#c2571a", GOOD, "#7a4fa3", "#0f7c8c", "#b0306a", QUIET, "#857300")
GRID = "#e6eaee"
AXIS = "#566372"
PAPER = "#ffffff"
# What each colour becomes in the dark theme.
DARK = {
    **dict(
        zip(
            SERIES,
            ("#6aa9f2", "#f0935a", "#4cc79a", "#b796e0", "#4fc3d4", "#ec7fb0", "#8794a3", "#cdb948"),
            strict=True,
        )
    ),
    DATA: "#dbe3ec",
    LIMIT: "#f4796c",
    TODAY: "#e6ac45",
    GRID: "#283442",
    AXIS: "#9eacbb",
    PAPER: "#18202a",
}
MOST_POINTS = 1500


def text(words: Any) -> str:
    """plotly reads tags in any label, and users' text must stay text."""
    return escape(str(words), quote=False)


def axis_title(name: str, unit: str = "") -> str:
    return f"{name} ({unit})" if unit else name


def thinned(count: int, most: int = MOST_POINTS) -> Any:
    """The positions of at most `most` evenly spread items, with the first and the last."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def _values(items: ArrayLike) -> list[Any]:
    return [text(item) if isinstance(item, str) else item for item in jsonable(np.asarray(items))]


def _before_opacity(colour: str) -> str:
    return f"rgba({int(colour[1:3], 16)},{int(colour[3:5], 16)},{int(colour[5:7], 16)}"


def _translucent(colour: str, opacity: float) -> str:
    return f"{_before_opacity(colour)},{opacity})"


class Chart:
    """Methods chain. Extra keywords go to the plotly trace, and `layout` is open for what they do not cover."""

    def __init__(
        self, title: str, x_title: str, y_title: str, *, caption: str = "", log_x: bool = False, log_y: bool = False
    ) -> None:
        self.title = title
        self.caption = caption
        self.traces: list[dict[str, Any]] = []
        self.layout: dict[str, Any] = {
            "xaxis": self.axis(x_title, log_x),
            "yaxis": self.axis(y_title, log_y),
            "margin": {"l": 10, "r": 16, "t": 10, "b": 10},
            "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
            "font": {"family": "Inter, system-ui, sans-serif", "size": 11.5, "color": AXIS},
            "paper_bgcolor": PAPER,
            "plot_bgcolor": PAPER,
            "hoverlabel": {"bgcolor": PAPER, "bordercolor": QUIET, "font": {"color": DATA}},
            "barcornerradius": 2,
            "colorway": SERIES,
            "hovermode": "closest",
            "dragmode": False,  # so that a finger scrolls the page
            "shapes": [],
        }

    @staticmethod
    def axis(title: str, log: bool) -> dict[str, Any]:
        style = {
            "automargin": True,
            "gridcolor": GRID,
            "zeroline": False,
            "separatethousands": True,
            "exponentformat": "none",
        }
        return {
            "title": {"text": text(title), "standoff": 8, "font": {"size": 12}},
            **style,
            **({"type": "log", "minorloglabels": "complete"} if log else {}),
        }

    def add(self, name: str, x: ArrayLike, y: ArrayLike, **trace: Any) -> Self:
        keep = thinned(len(np.asarray(x)))
        points = {"x": _values(np.asarray(x)[keep]), "y": _values(np.asarray(y)[keep])}
        self.traces.append({"type": "scatter", "name": text(name), "showlegend": bool(name), **points, **trace})
        return self

    def line(
        self,
        name: str,
        x: ArrayLike,
        y: ArrayLike,
        colour: str = MODEL,
        *,
        dash: str = "solid",
        width: float = 2,
        steps: bool = False,
        **trace: Any,
    ) -> Self:
        style = {"color": colour, "dash": dash, "width": width, "shape": "hv" if steps else "linear"}
        return self.add(name, x, y, mode="lines", line=style, **trace)

    def points(
        self,
        name: str,
        x: ArrayLike,
        y: ArrayLike,
        colour: str = DATA,
        *,
        size: float = 6,
        symbol: str = "circle",
        **trace: Any,
    ) -> Self:
        return self.add(name, x, y, mode="markers", marker={"color": colour, "size": size, "symbol": symbol}, **trace)

    def bars(self, name: str, x: ArrayLike, y: ArrayLike, colour: str = MODEL, **trace: Any) -> Self:
        return self.add(name, x, y, type="bar", marker={"color": colour}, **trace)

    def band(
        self, name: str, x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str = MODEL, opacity: float = 0.15
    ) -> Self:
        self.line("", x, low, colour, width=0, hoverinfo="skip")
        return self.line(
            name, x, high, colour, width=0, fill="tonexty", fillcolor=_translucent(colour, opacity), hoverinfo="skip"
        )

    def rule(
        self, name: str, *, x: Any = None, y: float | None = None, colour: str = LIMIT, dash: str = "dash"
    ) -> Self:
        """A vertical or horizontal line across the chart, named in the legend."""
        place = (
            {"x0": x, "x1": x, "yref": "paper", "y0": 0, "y1": 1}
            if y is None
            else {"y0": y, "y1": y, "xref": "paper", "x0": 0, "x1": 1}
        )
        style = {"color": colour, "dash": dash, "width": 1.5}
        self.layout["shapes"].append(
            {"type": "line", "name": text(name), "showlegend": bool(name), "line": style, **place}
        )
        return self

    def zone(self, name: str, start: Any, end: Any, colour: str = GOOD) -> Self:
        """A shaded range of the x axis."""
        place = {"x0": start, "x1": end, "yref": "paper", "y0": 0, "y1": 1}
        style = {"fillcolor": _translucent(colour, 0.12), "line": {"width": 0}, "layer": "below"}
        self.layout["shapes"].append({"type": "rect", "name": text(name), "showlegend": bool(name), **place, **style})
        return self

    def ticks(self, axis: str, at: ArrayLike, labels: Sequence[str]) -> Self:
        self.layout[f"{axis}axis"] |= {
            "tickmode": "array",
            "tickvals": _values(at),
            "ticktext": [text(label) for label in labels],
        }
        return self

    def limits(self, axis: str, low: float, high: float) -> Self:
        settings = self.layout[f"{axis}axis"]
        settings["range"] = np.log10([low, high]) if settings.get("type") == "log" else [low, high]
        if settings.get("type") == "log" and 5 < high / low < 100 and "tickvals" not in settings:
            settings["dtick"] = "D2"  # 1, 2 and 5: plotly would label every digit, one on top of another
        return self

    @property
    def figure(self) -> dict[str, Any]:
        return {
            "title": self.title,
            "caption": self.caption,
            "data": jsonable(self.traces),
            "layout": jsonable(self.layout),
            "dark": DARK | {_before_opacity(light): _before_opacity(dark) for light, dark in DARK.items()},
        }
