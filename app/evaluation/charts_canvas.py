"""SVG with attributes alone: no style sheet, script or font, so any content policy allows it."""

import math
import re
from dataclasses import dataclass
from typing import Literal, TypeAlias
from xml.etree.ElementTree import Element, SubElement, tostring

Theme: TypeAlias = Literal["light", "dark", "page"]
"""`page` takes the text colour of the page that the chart is written into."""

SERIES = ("#3b82d6", "#d9822b", "#1f9e78", "#c2599b")
NEUTRAL = "#868e9b"
"""These colours show on white and on near-black, so only the text changes with the theme."""

_INK = {"light": "#1d232b", "dark": "#e4e8ee"}
_NOT_XML = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_MOST_TICKS = 5


class Canvas:
    """With no width it fills its container, and its text keeps its size. Give `x` in percent."""

    def __init__(self, title: str, height: float, theme: Theme, width: float | None = None) -> None:
        self._root = Element("svg", xmlns="http://www.w3.org/2000/svg", role="img")
        _set(self._root, width=width or "100%", height=height, fill="currentColor", font_size=12)
        _set(self._root, font_family="system-ui, sans-serif", aria_label=title)
        if width:
            _set(self._root, viewBox=f"0 0 {width} {height}")
        if theme != "page":
            _set(self._root, color=_INK[theme])

    def add(self, tag: str, inside: Element | None = None, /, **attributes: str | float) -> Element:
        element = SubElement(self._root if inside is None else inside, tag)
        _set(element, **attributes)
        return element

    def text(self, text: str, x: str | float, y: float, **attributes: str | float) -> Element:
        element = self.add("text", x=x, y=y, **attributes)
        element.text = _plain(text)
        return element

    def explain(self, element: Element, tooltip: str) -> None:
        self.add("title", element).text = _plain(tooltip)

    def rule(self, x1: str, y1: float, x2: str, y2: float) -> None:
        self.add("line", x1=x1, y1=y1, x2=x2, y2=y2, stroke="currentColor", stroke_opacity=0.15)

    def svg(self) -> str:
        return tostring(self._root, encoding="unicode")


@dataclass(frozen=True, slots=True)
class Axis:
    """Round ticks that cover some values."""

    ticks: tuple[float, ...]

    @classmethod
    def covering(cls, low: float, high: float, *, whole: bool = False) -> "Axis":
        if high - low <= 1e-6 * max(1, abs(high)):
            reach = max(1, abs(high) / 100)
            low, high = low - reach, high + reach
        least = max((high - low) / _MOST_TICKS, 1 if whole else 0)
        power = 10.0 ** math.floor(math.log10(least))
        step = next(power * times for times in (1, 2, 5, 10) if power * times >= least)
        steps = range(math.floor(low / step), math.ceil(high / step) + 1)
        return cls(tuple(step * number for number in steps))

    def share(self, value: float) -> float:
        """How far along the axis a value lies, from 0 to 1."""
        return (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0])


def percent(share: float) -> str:
    return f"{100 * share:.2f}%"


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else f"{text[: length - 1]}…"


def _set(element: Element, **attributes: str | float) -> None:
    for name, value in attributes.items():
        text = _plain(value) if isinstance(value, str) else f"{round(value, 2):g}"
        element.set(name.replace("_", "-"), text)


def _plain(text: str) -> str:
    return _NOT_XML.sub("\ufffd", text)
