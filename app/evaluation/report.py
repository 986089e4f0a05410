"""An evaluation as one HTML file that loads nothing else."""

from collections import Counter
from collections.abc import Mapping
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from app import __version__
from app.evaluation import charts
from app.evaluation.report_summary import headline_policy, share, summary_of
from app.limits import storable

_REAL_PEOPLE_SHOWN = 12
_OTHERS_SHOWN = 3


def render_report(evaluation: Mapping[str, Any], project: str) -> str:
    """For the result of either protocol."""
    headline = headline_policy(evaluation)
    policies = dict(
        sorted(evaluation["policies"].items(), key=lambda p: (p[0] != headline, p[0] == "myopic"))
    )

    def box_plots(title: str, measure: str) -> Markup:
        counts = {name: policy[measure] for name, policy in policies.items()}
        return _drawn(charts.box_plots(title, counts, "page"))

    parts: dict[str, Any] = {
        "fixing_days_plot": box_plots("Fixing days by policy", "fixing_days_counts"),
        "days_left_plot": box_plots("Days left at assignment by policy", "days_left_counts"),
    }
    if evaluation["protocol"] == "live":
        parts["load"] = _load(evaluation, policies)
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


def _load(evaluation: Mapping[str, Any], policies: Mapping[str, Any]) -> dict[str, Any]:
    """Each person's share of the bugs: the busiest in fact, and each policy's own busiest."""
    loads = {"Real": evaluation["real"]["load"]}
    loads |= {name: policy["load"] for name, policy in policies.items()}
    shown = {login for login, _ in Counter(loads["Real"]).most_common(_REAL_PEOPLE_SHOWN)}
    for load in loads.values():
        shown.update(login for login, _ in Counter(load).most_common(_OTHERS_SHOWN))
    bugs = evaluation["bugs"]
    rows = [(login, [load.get(login, 0) / bugs for load in loads.values()]) for login in shown]
    rest = [sum(n for who, n in load.items() if who not in shown) / bugs for load in loads.values()]
    return {
        "columns": list(loads),
        "rows": sorted(rows, key=lambda row: ([-part for part in row[1]], row[0])),
        "rest": rest if any(rest) else None,
        "people": [len(load) for load in loads.values()],
        "largest": max(part for _, parts in rows for part in parts),
    }
