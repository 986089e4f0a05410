"""The paper's protocol on the real histories."""

import argparse
from datetime import date
from typing import Any

from app.evaluation.paper import evaluate_paper
from app.settings.project import ProjectSettings
from app.settings.training import TrainingSettings
from benchmarks.histories import WINDOWS, load

_COLUMNS = (
    "Policy",
    "Cost",
    "Saved (95%)",
    "Gap closed",
    "Fixing days",
    "Waiting days",
    "Report to fix",
    "Late",
    "Unassigned",
    "Top-1 / 3 / 5",
    "Nemenyi p",
)


def window_of(name: str, before: bool) -> tuple[date, date]:
    start, end = WINDOWS[name]
    return (start.replace(year=start.year - 2), start) if before else (start, end)


def print_result(name: str, result: dict[str, Any]) -> None:
    tests = result["statistics"]
    print(
        f"\n{name}, {result['from']} to {result['to']}: {result['bugs']:,} bugs, "
        f"hindsight bound {result['hindsight_cost']:.3f}, Friedman p {tests['p_value']:.1g}\n"
    )
    print("|", " | ".join(_COLUMNS), "|\n|" + " --- |" * len(_COLUMNS))
    for policy, figures in result["policies"].items():
        low, high = figures["intervals"]["cost_saved"]
        cells = (
            policy,
            f"{figures['cost']:.3f}",
            f"{figures['cost_saved']:.3f} ({low:.3f} to {high:.3f})",
            "none" if figures["gap_closed"] is None else f"{figures['gap_closed']:.1%}",
            *(f"{figures[f'{days}_days']:.3f}" for days in ("fixing", "waiting", "report_to_fix")),
            f"{figures['late_share']:.1%}",
            f"{figures['unassigned']:g}",
            " / ".join(f"{100 * figures[f'top{k}']:.0f}" for k in (1, 3, 5)),
            f"{tests['nemenyi']['myopic'][policy]:.2g}",
        )
        print("|", " | ".join(cells), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--histories", nargs="+", choices=WINDOWS, default=list(WINDOWS))
    parser.add_argument("--seeds", type=int, default=TrainingSettings().evaluation_seeds)
    parser.add_argument(
        "--before", action="store_true", help="replay the two years before each window, for tuning"
    )
    options = parser.parse_args()
    settings = ProjectSettings(training=TrainingSettings(evaluation_seeds=options.seeds))
    for name in options.histories:
        start, end = window_of(name, options.before)
        result = evaluate_paper(load(name), start=start, end=end, settings=settings, seed=0)
        print_result(name, result)


if __name__ == "__main__":
    main()
