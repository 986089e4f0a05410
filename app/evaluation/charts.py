"""Charts as SVG text, for an <img> or to be written into a page."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from app.evaluation.charts_canvas import NEUTRAL, SERIES, Axis, Canvas, Theme, percent, shortened

Curve: TypeAlias = tuple[Sequence[float], Sequence[float]]
Counts: TypeAlias = Sequence[Sequence[int]]
"""Pairs of a number of days, and how many bugs had it."""

MOST_DEVELOPERS = 200

_POLICY_COLOURS = {
    "adp-fit": SERIES[0],
    "adp-sweep": SERIES[0],
    "adp-constant": SERIES[1],
    "least-loaded": SERIES[1],
    "adp-harmonic": SERIES[2],
    "adp-bakf": SERIES[3],
}
_DASHES = {"adp-constant": "2 3", "adp-harmonic": "7 3", "adp-bakf": "9 3 2 3"}

_CELL_WIDTH, _CELL_HEIGHT = 58, 22
_ROWS_PER_HEADING = 25
_LONGEST_LOGIN = 26
_CHARACTER_WIDTH = 7.5
_PAPER_CURVES = ("Discounted cost on a fixed path", "Value of one waiting bug, days")
_FIT_CURVES = ("Cost of a recent bug, days", "Highest price of a slot for a day, days")
_PANEL_HEIGHT = 250


def heat_map(report: Mapping[str, Any], theme: Theme = "light") -> str:
    """Fixing days by developer and topic, those with the most fixes first."""
    table = report["fixing_times"]
    people = zip(table["developers"], table["days"], table["fixes"], strict=True)
    rows = sorted(people, key=lambda row: -sum(row[2]))[:MOST_DEVELOPERS]
    left = 10 + _CHARACTER_WIDTH * min(_LONGEST_LOGIN, max(len(row[0]) for row in rows))
    width = max(left + _CELL_WIDTH * len(report["topics"]) + 48, 290)
    headings = math.ceil(len(rows) / _ROWS_PER_HEADING)
    left_out = len(table["developers"]) - len(rows)
    height = _CELL_HEIGHT * (len(rows) + 2 * headings + 1 + bool(left_out)) + 6
    canvas = Canvas("Fixing days by developer and topic", height, theme, width)
    canvas.text("Stronger colour is slower. ~ marks an estimate.", 0, 13, opacity=0.75)
    # One lucky or forgotten fix must not wash out the colours of all the others.
    slowest = max(float(np.percentile([row[1] for row in rows], 95)), 2)
    y = _CELL_HEIGHT
    for number, (login, days, fixes) in enumerate(rows):
        if number % _ROWS_PER_HEADING == 0:
            _topic_headings(canvas, report["topics"], left, y)
            y += 2 * _CELL_HEIGHT
        name = canvas.text(shortened(login, _LONGEST_LOGIN), left - 8, y + 15, text_anchor="end")
        canvas.explain(name, login)
        for topic, (mean, count) in enumerate(zip(days, fixes, strict=True)):
            x = left + topic * _CELL_WIDTH
            strength = 0.06 + 0.64 * min(1, (mean - 1) / (slowest - 1))
            size = {"width": _CELL_WIDTH - 2, "height": _CELL_HEIGHT - 2}
            canvas.add("rect", x=x, y=y, fill=SERIES[0], opacity=strength, **size)
            label = f"{'' if count else '~'}{mean:.{1 if mean < 100 else 0}f}"
            cell = canvas.text(label, x + _CELL_WIDTH - 10, y + 15, text_anchor="end")
            canvas.explain(cell, f"Fixes: {count:,}" if count else "From similar developers")
        total = left + len(days) * _CELL_WIDTH + 42
        canvas.text(f"{sum(fixes):,}", total, y + 15, text_anchor="end", opacity=0.75)
        y += _CELL_HEIGHT
    if left_out:
        canvas.text(f"{left_out:,} more with fewer fixes are not shown.", 0, y + 16, opacity=0.75)
    return canvas.svg()


def convergence_chart(
    report: Mapping[str, Any], theme: Theme = "light", policy: str = "adp-sweep"
) -> str | None:
    """How one model's training settled, or None for a policy that trains no values."""
    return convergence_curves({policy: report["convergence"]}, theme)


def convergence_curves(policies: Mapping[str, Mapping[str, Any]], theme: Theme) -> str | None:
    """The realised cost and one value, by episode. Several policies get a legend."""
    trained = {name: curves for name, curves in policies.items() if len(curves["iterations"]) > 1}
    if not trained:
        return None
    top = 20 * math.ceil(len(trained) / 2) + 10 if len(trained) > 1 else 0
    canvas = Canvas("Convergence of training", top + 2 * _PANEL_HEIGHT, theme)
    for number, name in enumerate(trained if top else ()):
        key = canvas.add("svg", x=percent(number % 2 / 2), y=20 * (number // 2), overflow="visible")
        canvas.add("line", key, x2=30, y1=9, y2=9, **_stroke(name))
        canvas.text(name, percent(number % 2 / 2), 20 * (number // 2) + 13, dx=38)
    titles = _FIT_CURVES if "adp-fit" in trained else _PAPER_CURVES
    for number, (measure, title) in enumerate(zip(("costs", "values"), titles, strict=True)):
        curves = {name: (of["iterations"], of[measure]) for name, of in trained.items()}
        _panel(canvas, title, curves, top + number * _PANEL_HEIGHT)
    return canvas.svg()


def box_plots(title: str, policies: Mapping[str, Counts], theme: Theme) -> str | None:
    """One box for each policy that assigned a bug."""
    boxes = {name: box_of(counts) for name, counts in policies.items() if counts}
    if not boxes:
        return None
    marks = [mark for box in boxes.values() for mark in box.values()]
    axis = Axis.covering(min(0, *marks), max(1, *marks), whole=True)
    canvas = Canvas(title, 48 * len(boxes) + 24, theme)

    def x(value: float) -> float:
        return 0.04 + 0.92 * axis.share(value)

    for tick in axis.ticks:
        canvas.text(f"{tick:,g}", percent(x(tick)), 48 * len(boxes) + 16, text_anchor="middle")
    for number, (name, box) in enumerate(boxes.items()):
        y, colour = 48 * number + 32, _POLICY_COLOURS.get(name, NEUTRAL)
        at = {mark: percent(x(value)) for mark, value in box.items()}
        for tick in axis.ticks:
            canvas.rule(percent(x(tick)), y - 12, percent(x(tick)), y + 12)
        canvas.text(name, 0, y - 18, font_weight=600)
        figures = f"median {box['median']:g}, mean {box['mean']:.2f}"
        canvas.text(figures, "100%", y - 18, text_anchor="end", opacity=0.75)
        canvas.add("line", x1=at["low"], x2=at["high"], y1=y, y2=y, stroke=colour, stroke_width=2)
        width = percent(x(box["q3"]) - x(box["q1"]))
        canvas.add("rect", x=at["q1"], y=y - 8, width=width, height=16, fill=colour, opacity=0.55)
        for mark, reach in (("low", 5), ("median", 10), ("high", 5)):
            ends: dict[str, Any] = {
                "x1": at[mark],
                "x2": at[mark],
                "y1": y - reach,
                "y2": y + reach,
            }
            canvas.add("line", stroke=colour, stroke_width=3 if mark == "median" else 2, **ends)
        canvas.add("circle", cx=at["mean"], cy=y, r=3.5)
    return canvas.svg()


def box_of(counts: Counts) -> dict[str, float]:
    """A box plot's marks. Whiskers end at the last value within 1.5 IQR of the box."""
    sample = np.repeat([days for days, _ in counts], [bugs for _, bugs in counts])
    q1, median, q3 = np.percentile(sample, [25, 50, 75])
    reach = 1.5 * (q3 - q1)
    inside = sample[(sample >= q1 - reach) & (sample <= q3 + reach)]
    low, high = min(inside.min(), q1), max(inside.max(), q3)
    marks = {"low": low, "q1": q1, "median": median, "q3": q3, "high": high, "mean": sample.mean()}
    return {name: float(mark) for name, mark in marks.items()}


def _topic_headings(
    canvas: Canvas, topics: Sequence[Mapping[str, Any]], left: float, y: float
) -> None:
    for number, topic in enumerate(topics):
        x = left + (number + 0.5) * _CELL_WIDTH - 1
        name = f"Topic {number + 1}"
        canvas.text(name, x, y + 22, text_anchor="middle", font_size=11, font_weight=600)
        if words := topic["words"]:
            word = canvas.text(
                shortened(words[0], 9), x, y + 37, text_anchor="middle", font_size=11
            )
            canvas.explain(word, ", ".join(words))
    x = left + len(topics) * _CELL_WIDTH + 42
    canvas.text("Fixes", x, y + 22, text_anchor="end", font_size=11, font_weight=600)


def _panel(canvas: Canvas, title: str, curves: Mapping[str, Curve], top: float) -> None:
    left, width, height = 0.12, 0.83, _PANEL_HEIGHT - 86
    levels = [level for _, ys in curves.values() for level in ys]
    low, high = min(levels), max(levels)
    # An early spike would flatten every curve.
    usual = max(*(ys[i] for _, ys in curves.values() for i in (0, -1)), np.percentile(levels, 85))
    spiked = high - low > 4 * (usual - low) > 0
    across = Axis.covering(0, max(max(xs) for xs, _ in curves.values()), whole=True)
    up = Axis.covering(low, low + 1.5 * (usual - low) if spiked else high)
    canvas.text(title + (" (spikes cut)" if spiked else ""), 0, top + 14, font_weight=600)
    top += 32
    for tick in up.ticks:
        y = top + height * (1 - up.share(tick))
        canvas.rule(percent(left), y, percent(left + width), y)
        canvas.text(f"{tick:,g}", percent(left), y + 4, dx=-5, text_anchor="end")
    for tick in across.ticks:
        x = percent(left + width * across.share(tick))
        canvas.text(f"{tick:,g}", x, top + height + 18, text_anchor="middle")
    middle = percent(left + width / 2)
    canvas.text("Episodes", middle, top + height + 35, text_anchor="middle", opacity=0.75)
    frame: dict[str, Any] = {
        "x": percent(left),
        "y": top - 2,
        "width": percent(width),
        "height": height + 4,
    }
    view = f"0 -2 1000 {height + 4}"
    plot = canvas.add("svg", viewBox=view, preserveAspectRatio="none", **frame)
    for name, (xs, ys) in curves.items():
        points = " ".join(
            f"{1000 * across.share(x):.1f},{height * (1 - up.share(y)):.1f}"
            for x, y in zip(xs, ys, strict=True)
        )
        canvas.add("polyline", plot, points=points, fill="none", **_stroke(name))


def _stroke(policy: str) -> dict[str, Any]:
    return {
        "stroke": _POLICY_COLOURS.get(policy, NEUTRAL),
        "stroke_width": 2,
        "stroke_dasharray": _DASHES.get(policy, "none"),
        "stroke_linejoin": "round",
        "vector_effect": "non-scaling-stroke",
    }
