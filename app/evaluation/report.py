"""An evaluation as one HTML file that loads nothing else."""

from collections import Counter
from collections.abc import Mapping
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from app import __version__
from app.evaluation import charts
from app.evaluation.policies import policies as known_policies
from app.evaluation.report_summary import headline_policy, share, summary_of
from app.limits import storable

_PARTS = {"waiting": "Wait", "wrong_name": "Wrong", "wasted": "No fix"}


def render_report(evaluation: Mapping[str, Any], project: str) -> str:
    """For the result of any protocol."""
    headline = headline_policy(evaluation)
    policies = dict(
        sorted(evaluation["policies"].items(), key=lambda p: (p[0] != headline, p[0] == "myopic"))
    )

    def box_plots(title: str, measure: str) -> Markup:
        counts = {name: policy[measure] for name, policy in policies.items()}
        return _drawn(charts.box_plots(title, counts, "page"))

    parts: dict[str, Any] = {"fixing_days_plot": None}
    if evaluation["protocol"] == "mornings":
        parts |= _mornings_plots(evaluation)
    else:
        parts["fixing_days_plot"] = box_plots("Fixing days by policy", "fixing_days_counts")
        parts["days_left_plot"] = box_plots("Days left at assignment by policy", "days_left_counts")
    if evaluation["protocol"] != "paper":
        parts["load"] = load_table({**evaluation, "policies": policies})
        parts["descriptions"] = {n: each.description for n, each in known_policies().items()}
    else:
        curves = {name: policy["convergence"] for name, policy in policies.items()}
        parts["heat_map"] = _drawn(charts.heat_map(evaluation["training"], "page"))
        parts["convergence_plot"] = _drawn(charts.convergence_curves(curves, "page"))
    page = _templates().get_template(f"{evaluation['protocol']}.html")
    html = page.render(
        project=project,
        evaluation=evaluation,
        policies=policies,
        headline=headline,
        summary=summary_of(evaluation),
        version=__version__,
        **parts,
    )
    return storable(html)


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("app.evaluation"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"share": share, "count": "{:,.0f}".format, "days": "{:,.2f}".format}
    return templates


def _drawn(svg: str | None) -> Markup:
    """A chart has escaped its own text."""
    return Markup(svg or "")


def _mornings_plots(evaluation: Mapping[str, Any]) -> dict[str, Markup]:
    policies, table = evaluation["policies"], evaluation["min_fit"]
    costs = {
        name: {_PARTS[part]: days for part, days in policy["cost_parts"].items()}
        for name, policy in policies.items()
    }
    intervals = {name: policy["cost_interval"] for name, policy in policies.items()}
    curves = {
        label: (
            [row["threshold"] for row in table if row[key] is not None],
            [100 * row[key] for row in table if row[key] is not None],
        )
        for label, key in (("Written", "written_share"), ("Right", "right_share"))
    }
    return {
        "cost_plot": _drawn(charts.bars("Cost by policy", costs, intervals=intervals, unit="Days")),
        "min_fit_plot": _drawn(
            charts.lines("Percent", {k: v for k, v in curves.items() if v[0]}, unit="min_fit")
        ),
    }


def load_table(evaluation: Mapping[str, Any], people: int = 12, others: int = 3) -> dict[str, Any]:
    """Each person's share of the bugs: the busiest in fact, and each policy's own busiest."""
    loads = {"Real": evaluation["real"]["load"]}
    loads |= {name: policy["load"] for name, policy in evaluation["policies"].items()}
    shown = {login for login, _ in Counter(loads["Real"]).most_common(people)}
    for load in loads.values():
        shown.update(login for login, _ in Counter(load).most_common(others))
    shares = [{who: n / sum(load.values()) for who, n in load.items()} for load in loads.values()]
    rows = [(login, [each.get(login, 0) for each in shares]) for login in shown]
    rest = [sum(part for who, part in each.items() if who not in shown) for each in shares]
    return {
        "columns": list(loads),
        "rows": sorted(rows, key=lambda row: ([-part for part in row[1]], row[0])),
        "rest": rest if any(rest) else None,
        "people": [len(load) for load in loads.values()],
        "largest": max(part for _, parts in rows for part in parts),
    }
