"""Charts as SVG text, to be written into a page. leather draws the axes, ticks and legends.

They hold attributes alone, with no style sheet, script or font, so any content policy allows them.
"""

import math
import re
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any, Literal, TypeAlias
from xml.etree.ElementTree import Element, SubElement, tostring

import leather
import numpy as np

Theme: TypeAlias = Literal["light", "dark", "page"]
"""`page` takes the text colour of the page that the chart is written into."""
Curve: TypeAlias = tuple[Sequence[float], Sequence[float]]
Counts: TypeAlias = Sequence[Sequence[int]]
"""Pairs of a number of days, and how many bugs had it."""

MOST_DEVELOPERS = 200

# These colours show on white and on near-black, so only the text changes with the theme.
_COLOURS = ("#3b82d6", "#d9822b", "#1f9e78", "#c2599b", "#868e9b")
_DASHES = ("none", "2 3", "7 3", "9 3 2 3")
_INK = {"light": "#1d232b", "dark": "#e4e8ee", "page": "inherit"}
_NOT_XML = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_WIDTH, _ROW_HEIGHT, _LINES_HEIGHT = 460, 32, 270
_CELL_WIDTH, _CELL_HEIGHT = 58, 22
_ROWS_PER_HEADING = 25
_LONGEST_NAME = 26
_PAPER_CURVES = ("Discounted cost on a fixed path", "Value of one waiting bug, days")
_FIT_CURVES = ("Cost of a recent bug, days", "Highest price of a slot, days")

# leather's look is set in its `theme` module alone.
_LOOK = {"color": "currentColor", "font_family": "inherit", "font_size": 13, "font_char_width": 7}
vars(leather.theme).update(
    {f"{of}_{key}": _LOOK[key] for of in ("title", "legend", "axis_title", "tick") for key in _LOOK}
    | {"label_color": "currentColor", "tick_color": "#868e9b40", "background_color": "none"}
    | {"margin": 0.04, "axis_title_gap": 2}
    # It wraps a legend as if there were no labels to its left, so it must overrate the words.
    | {"legend_font_char_width": 10}
)


def bars(
    title: str,
    parts: Mapping[str, Mapping[str, float]],
    theme: Theme = "page",
    *,
    intervals: Mapping[str, Sequence[float]] | None = None,
    unit: str | None = None,
) -> str:
    """A bar for each name, stacked from its parts, with the interval of its total.

    `parts` is by name, then part. Several parts get a legend.
    """
    chart, ends = leather.Chart(), dict.fromkeys(parts, 0.0)
    stacked = dict.fromkeys(part for each in parts.values() for part in each)
    for part, colour in zip(stacked, cycle(_COLOURS)):
        spans = {name: (end, end + parts[name].get(part, 0)) for name, end in ends.items()}
        _add_spans(chart, spans, 18, colour, legend=part)
        ends = {name: end for name, (_, end) in spans.items()}
    if intervals:
        _add_spans(chart, intervals, 2)
        for side in (0, 1):
            _add_spans(chart, {name: [of[side]] * 2 for name, of in intervals.items()}, 10)
    reach = [*ends.values(), *(end for of in (intervals or {}).values() for end in of)]
    return _rows(title, chart, list(parts), reach, theme, unit, 20 * (len(stacked) // 2))


def box_plots(title: str, policies: Mapping[str, Counts], theme: Theme) -> str | None:
    """One box for each policy that assigned a bug."""
    boxes = {name: box_of(counts) for name, counts in policies.items() if counts}
    if not boxes:
        return None
    chart = leather.Chart()
    for first, last, thickness, colour in (
        ("low", "high", 2, _COLOURS[0]),
        ("q1", "q3", 16, _COLOURS[0]),
        ("median", "median", 22, "currentColor"),
        ("mean", "mean", 0, _COLOURS[1]),
    ):
        spans = {name: (box[first], box[last]) for name, box in boxes.items()}
        _add_spans(chart, spans, thickness, colour)
    marks = [mark for box in boxes.values() for mark in box.values()]
    return _rows(title, chart, list(boxes), marks, theme, "Days")


def box_of(counts: Counts) -> dict[str, float]:
    """A box plot's marks. Whiskers end at the last value within 1.5 IQR of the box."""
    sample = np.repeat([days for days, _ in counts], [bugs for _, bugs in counts])
    q1, median, q3 = np.percentile(sample, [25, 50, 75])
    reach = 1.5 * (q3 - q1)
    inside = sample[(sample >= q1 - reach) & (sample <= q3 + reach)]
    low, high = min(inside.min(), q1), max(inside.max(), q3)
    marks = {"low": low, "q1": q1, "median": median, "q3": q3, "high": high, "mean": sample.mean()}
    return {name: float(mark) for name, mark in marks.items()}


def lines(
    title: str, curves: Mapping[str, Curve], theme: Theme = "page", *, unit: str | None = None
) -> str:
    """Several curves get a legend. `unit` names what runs along the bottom."""
    return _svg(title, [_lines(title, curves, unit)], _LINES_HEIGHT, theme)


def convergence_chart(
    report: Mapping[str, Any], theme: Theme = "light", policy: str = "adp-sweep"
) -> str | None:
    """How one model's training settled, or None for a policy that trains no values."""
    return convergence_curves({policy: report["convergence"]}, theme)


def convergence_curves(policies: Mapping[str, Mapping[str, Any]], theme: Theme) -> str | None:
    """The realised cost and one value, by episode."""
    trained = {name: curves for name, curves in policies.items() if len(curves["iterations"]) > 1}
    if not trained:
        return None
    titles = _FIT_CURVES if "adp-fit" in trained else _PAPER_CURVES
    panels = []
    for measure, title in zip(("costs", "values"), titles, strict=True):
        curves = {name: (of["iterations"], of[measure]) for name, of in trained.items()}
        levels = [level for _, ys in curves.values() for level in ys]
        # An early spike would flatten every curve.
        ends = (ys[end] for _, ys in curves.values() for end in (0, -1))
        low, usual = min(levels), max(*ends, np.percentile(levels, 85))
        if max(levels) - low > 4 * (usual - low) > 0:
            title, top = f"{title} (spikes cut)", low + 1.5 * (usual - low)
            curves = {name: (xs, [min(y, top) for y in ys]) for name, (xs, ys) in curves.items()}
        panels.append(_lines(title, curves, "Episodes"))
    return _svg("Convergence of training", panels, _LINES_HEIGHT, theme)


def heat_map(report: Mapping[str, Any], theme: Theme = "light") -> str:
    """Fixing days by developer and topic, those with the most fixes first."""
    table = report["fixing_times"]
    people = zip(table["developers"], table["days"], table["fixes"], strict=True)
    rows = sorted(people, key=lambda row: -sum(row[2]))[:MOST_DEVELOPERS]
    left = 10 + 7.5 * max(len(_shortened(row[0])) for row in rows)
    edges = [left + _CELL_WIDTH * (topic + 1) - 10 for topic in range(len(report["topics"]) + 1)]
    left_out = len(table["developers"]) - len(rows)
    height = len(rows) + 2 * math.ceil(len(rows) / _ROWS_PER_HEADING) + 1 + bool(left_out)
    size = {"width": max(edges[-1] + 4, 290), "height": _CELL_HEIGHT * height + 6}
    root = _root("Fixing days by developer and topic", theme, font_size=12, **size)

    def write(text: str, x: float, y: float, tooltip: str = "", **look: str | float) -> None:
        element = _add(root, "text", x=x, y=y + 15, text_anchor="end" if x else "start", **look)
        element.text = text
        if tooltip:
            _add(element, "title").text = tooltip

    write("Stronger colour is slower. ~ marks an estimate.", 0, 0, opacity=0.75)
    # One lucky or forgotten fix must not wash out the colours of all the others.
    slowest = max(float(np.percentile([row[1] for row in rows], 95)), 2)
    y = _CELL_HEIGHT
    for number, (login, days, fixes) in enumerate(rows):
        if number % _ROWS_PER_HEADING == 0:
            for topic, (x, about) in enumerate(zip(edges, report["topics"], strict=False), 1):
                write(f"Topic {topic}", x + 6, y + 7, font_size=11, font_weight=600)
                if words := about["words"]:
                    write(_shortened(words[0], 9), x + 6, y + 22, ", ".join(words), font_size=11)
            write("Fixes", edges[-1], y + 7, font_size=11, font_weight=600)
            y += 2 * _CELL_HEIGHT
        write(_shortened(login), left - 8, y, login)
        for x, mean, count in zip(edges, days, fixes, strict=False):
            strength = 0.06 + 0.64 * min(1, (mean - 1) / (slowest - 1))
            cell = {"x": x + 10 - _CELL_WIDTH, "width": _CELL_WIDTH - 2, "height": _CELL_HEIGHT - 2}
            _add(root, "rect", y=y, fill=_COLOURS[0], opacity=strength, **cell)
            label = f"{'' if count else '~'}{mean:.{1 if mean < 100 else 0}f}"
            write(label, x, y, f"Fixes: {count:,}" if count else "From similar developers")
        write(f"{sum(fixes):,}", edges[-1], y, opacity=0.75)
        y += _CELL_HEIGHT
    if left_out:
        write(f"{left_out:,} more with fewer fixes are not shown.", 0, y, opacity=0.75)
    return _text(root)


class _Spans(leather.Bars):  # type: ignore[misc]
    """Bars that need not start at zero. With no thickness, a dot."""

    def __init__(self, colour: str, thickness: int) -> None:
        super().__init__(colour)
        self._thickness = thickness

    def legend_to_svg(self, series: Any, palette: Any) -> Any:
        return super().legend_to_svg(series, palette) if series.name else []

    def to_svg(self, width: float, height: float, xs: Any, ys: Any, series: Any, _: Any) -> Element:
        group = Element("g", fill=self._fill_color)
        for end, name, start in (datum.row for datum in series.data()):
            left, right = sorted(float(xs.project(x, 0, width)) for x in (start, end))
            y, thickness = float(ys.project(name, height, 0)), self._thickness
            if not thickness:
                mark = _add(group, "circle", cx=left, cy=y, r=4)
            else:
                if left == right and not series.name:
                    left, right = left - 1, right + 1
                size = {"width": right - left, "height": thickness}
                mark = _add(group, "rect", x=left, y=y - thickness / 2, **size)
            span = f"{end:,.4g}" if start == end else f"{start:,.4g} to {end:,.4g}"
            _add(mark, "title").text = f"{series.name}: {end - start:,.4g}" if series.name else span
        return group


def _add_spans(
    chart: Any,
    spans: Mapping[str, Sequence[float]],
    thickness: int,
    colour: str = "currentColor",
    legend: str | None = None,
) -> None:
    rows = [(float(end), name, float(start)) for name, (start, end) in spans.items()]
    chart.add_series(leather.Series(rows, name=legend), _Spans(colour, thickness))


def _rows(
    title: str,
    chart: Any,
    names: Sequence[str],
    values: Sequence[float],
    theme: Theme,
    unit: str | None,
    legend_height: int = 0,
) -> str:
    chart.add_x_scale(*_domain([0, *values]))
    chart.add_x_axis(tick_formatter=_tick, name=unit)
    chart.set_y_scale(leather.Ordinal(names[::-1]))
    chart.add_y_axis(tick_formatter=lambda name, *_: _shortened(name))
    return _svg(title, [chart], _ROW_HEIGHT * len(names) + 92 + legend_height, theme)


def _lines(title: str, curves: Mapping[str, Curve], unit: str | None) -> Any:
    chart = leather.Chart(title)
    for (name, (xs, ys)), colour, dashes in zip(curves.items(), cycle(_COLOURS), cycle(_DASHES)):
        points = [(float(x), float(y)) for x, y in zip(xs, ys, strict=True)]
        chart.add_line(points, name=name, stroke_color=colour, stroke_dasharray=dashes)
    chart.add_x_scale(*_domain([x for xs, _ in curves.values() for x in xs]))
    chart.add_y_scale(*_domain([y for _, ys in curves.values() for y in ys]))
    chart.add_x_axis(tick_formatter=_tick, name=unit)
    chart.add_y_axis(tick_formatter=_tick)
    return chart


def _domain(values: Sequence[float]) -> tuple[float, float]:
    """leather would draw a constant on an axis from 0 to 1, whatever its value."""
    low, high = float(min(values)), float(max(values))
    flat = high - low <= 1e-4 * max(1, abs(high))
    return low, high + flat * max(1, abs(high) / 100)


def _tick(value: float, *_: int) -> str:
    return f"{float(value):,g}"


def _svg(title: str, charts: Sequence[Any], height: int, theme: Theme) -> str:
    """One beneath another. They shrink to fit a narrow page, and do not grow on a wide one."""
    total = height * len(charts)
    view = {"viewBox": f"0 0 {_WIDTH} {total}", "preserveAspectRatio": "xMinYMid"}
    root = _root(title, theme, width="100%", height=total, **view)
    for number, chart in enumerate(charts):
        panel = _add(root, "g", transform=f"translate(0 {number * height})")
        panel.append(chart.to_svg_group(_WIDTH, height))
    return _text(root)


def _root(title: str, theme: Theme, **size: str | float) -> Element:
    look = {"fill": "currentColor", "color": _INK[theme], "font_family": "system-ui, sans-serif"}
    about = {"xmlns": "http://www.w3.org/2000/svg", "role": "img", "aria_label": title}
    return _add(Element("page"), "svg", **about, **look, **size)


def _add(parent: Element, tag: str, /, **attributes: str | float) -> Element:
    element = SubElement(parent, tag)
    for name, value in attributes.items():
        element.set(name.replace("_", "-"), value if isinstance(value, str) else f"{value:.5g}")
    return element


def _text(root: Element) -> str:
    return _NOT_XML.sub("\ufffd", tostring(root, encoding="unicode"))


def _shortened(text: str, length: int = _LONGEST_NAME) -> str:
    return text if len(text) <= length else f"{text[: length - 1]}…"
