"""The frozen result of learning, and its stored form."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from app.domain import Bug
from app.engine.arrays import FloatArray
from app.learning.fit.comparison import Comparison
from app.learning.fit.durations import Durations
from app.learning.fit.history import History
from app.learning.fit.ranking import PRIOR_WEIGHTS
from app.learning.fit.signals import SIGNALS
from app.learning.fit.tokens import TRAITS, WIDTH

_DAY_COLUMNS = ("reported", "resolved", "days")


@dataclass(frozen=True, slots=True, eq=False)
class FitModel:
    """The fixes known at training, and how to weigh them. Later fixes join them on each day."""

    history: History
    weights: FloatArray = field(default_factory=PRIOR_WEIGHTS.copy)
    prices: Mapping[str, float] = field(default_factory=dict)
    """By login, in log fit. Most people have none."""
    slot_prices: Mapping[str, float] = field(default_factory=dict)
    """By login, in log fit a day."""
    report: dict[str, Any] = field(default_factory=dict)

    def prices_of(self, logins: Sequence[str]) -> tuple[FloatArray, FloatArray]:
        """These people's `prices` and `slot_prices`."""
        return _in_order(self.prices, logins), _in_order(self.slot_prices, logins)

    def estimates(
        self, bugs: Sequence[Bug], day: date, logins: Sequence[str]
    ) -> tuple[FloatArray, FloatArray]:
        """Fit and fixing days, each [bug, login], from the fixes before a day."""
        history = self.history.select(self.history.resolved < day.toordinal())
        fit, _ = Comparison(history, bugs, day, logins).fit(self.weights)
        return fit, Durations(history, logins).expected([bug.components for bug in bugs])

    def roster(self, day: date, roster_days: int) -> tuple[str, ...]:
        """Those who fixed something in the days before."""
        return self.history.select(self.history.within(roster_days, day.toordinal())).developers

    def renamed(self, old: str, new: str) -> Self:
        return self.with_logins(lambda login: new if login.casefold() == old.casefold() else login)

    def with_logins(self, login_of: Callable[[str], str | None]) -> Self:
        prices, slot_prices = (
            {login_of(login) or "": price for login, price in table.items()}
            for table in (self.prices, self.slot_prices)
        )
        history = self.history.renamed(login_of)
        return replace(self, history=history, prices=prices, slot_prices=slot_prices)

    def to_parts(self) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
        history = self.history
        described = {
            "ids": list(history.ids),
            "fixers": list(history.fixers),
            "components": [list(names) for names in history.components],
            "weights": dict(zip(_weight_names(), self.weights.tolist(), strict=True)),
            "prices": dict(self.prices),
            "slot_prices": dict(self.slot_prices),
            "report": self.report,
        }
        arrays = {name: getattr(history, name) for name in (*_DAY_COLUMNS, "dated")}
        for name, counts in history.traits.items():
            arrays[f"{name}_starts"] = counts.indptr.astype(np.int32)
            arrays[f"{name}_tokens"] = counts.indices.astype(np.int32)
            arrays[f"{name}_counts"] = counts.data
        return described, arrays

    @classmethod
    def from_parts(cls, described: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> Self:
        """Raises ValueError if the parts are incomplete or disagree."""
        try:
            ids = _texts(described["ids"])
            traits = {name: _counts(arrays, name, len(ids)) for name in TRAITS}
            reported, resolved, days = (
                arrays[name].astype(np.int64, casting="safe") for name in _DAY_COLUMNS
            )
            dated = arrays["dated"].astype(bool, casting="safe")
            fixers = _texts(described["fixers"])
            components = tuple(map(_texts, described["components"]))
            weights = np.array([float(described["weights"][name]) for name in _weight_names()])
            prices, slot_prices = (
                {login: float(price) for login, price in described[name].items()}
                for name in ("prices", "slot_prices")
            )
            report = dict(described["report"])
        except (KeyError, TypeError, AttributeError) as error:
            raise ValueError(f"the fit model has a missing or malformed part: {error}") from error
        shapes = {column.shape for column in (reported, resolved, days, dated)}
        if shapes != {(len(ids),)} or not len(ids) == len(fixers) == len(components):
            raise ValueError("the fit model's columns differ in length")
        last_day = date.max.toordinal()
        if not all(((c >= 1) & (c <= last_day)).all() for c in (reported, resolved, days)):
            raise ValueError("the fit model holds an impossible date or fixing time")
        if not (np.abs([*weights, *prices.values(), *slot_prices.values()]) < 1000).all():
            raise ValueError("the fit model holds an impossible weight or price")
        history = History(ids, fixers, components, reported, resolved, days, dated, lambda: traits)
        return cls(history, weights, prices, slot_prices, report)


def _in_order(prices: Mapping[str, float], logins: Sequence[str]) -> FloatArray:
    return np.array([prices.get(login, 0.0) for login in logins])


def _weight_names() -> list[str]:
    return [*(signal.name for signal in SIGNALS), "roster"]


def _texts(items: Any) -> tuple[str, ...]:
    if not isinstance(items, list) or not all(isinstance(item, str) for item in items):
        raise TypeError("expected a list of texts")
    return tuple(items)


def _counts(arrays: Mapping[str, NDArray[Any]], trait: str, rows: int) -> sparse.csr_array:
    counts = arrays[f"{trait}_counts"].astype(np.uint8, casting="safe")
    tokens, starts = (
        arrays[f"{trait}_{part}"].astype(np.int32, casting="safe") for part in ("tokens", "starts")
    )
    matrix = sparse.csr_array((counts, tokens, starts), shape=(rows, WIDTH))
    # SciPy's compiled code trusts these indices.
    matrix.check_format(full_check=True)
    if not counts.all() or (np.diff(starts) < 0).any():
        raise ValueError(f"the fit model's {trait} counts are malformed")
    return matrix
