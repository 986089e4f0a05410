import csv
import io

from tests.world import TITLES, history


def export_as_of(now):
    """The small project's history, with the open bugs E-new and N-new, as a CSV file."""
    text = io.StringIO()
    rows = csv.writer(text)
    rows.writerow(["id", "title", "component", "assignee", "created_at", "resolved_at"])
    for bug in history(now):
        rows.writerow(
            [bug.id, bug.title, bug.components[0], bug.assignee, bug.created_at, bug.resolved_at]
        )
    for component, title in TITLES.items():
        rows.writerow([f"{component[0].upper()}-new", title, component, "", now, ""])
    return text.getvalue().encode()
