"""The manual names everything that users can call or set, and its links lead somewhere."""

import re
from pathlib import Path

import pytest
import typer
from pydantic import BaseModel

from app.cli.commands import commands
from app.settings.installation import Installation
from app.settings.project import ProjectSettings

ROOT = Path(__file__).resolve().parents[1]
PAGES = sorted([ROOT / "README.md", ROOT / "models/README.md", *ROOT.glob("docs/**/*.md")])


@pytest.fixture
def database_url(sqlite_url):
    return sqlite_url


def quoted_in(page):
    prose = re.sub(r"```.*?```", "", (ROOT / "docs" / page).read_text(), flags=re.DOTALL)
    return set(re.findall(r"`([^`]+)`", prose))


def command_names(group, prefix=""):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from command_names(command, f"{prefix}{name} ")
        else:
            yield prefix + name


def setting_names(section, prefix=""):
    for name, value in section:
        if isinstance(value, BaseModel):
            yield from setting_names(value, f"{prefix}{name}.")
        else:
            yield prefix + name


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", page.read_text(), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_routes_listed_are_the_routes_served(client):
    served = {
        f"{method.upper()} {path.removeprefix('/api/v1').replace('/projects/{project}', '…')}"
        for path, operations in client.get("/openapi.json").json()["paths"].items()
        for method in operations
    }
    listed = {text for text in quoted_in("api.md") if re.match("(GET|PUT|POST|DELETE) ", text)}
    assert listed == served


def test_every_command_is_listed():
    listed = {re.sub(r" [A-Z-].*", "", text) for text in quoted_in("commands.md")}
    assert set(command_names(typer.main.get_command(commands))) <= listed


def test_every_setting_is_listed():
    variables = {f"ADPTRIAGE_{name.upper()}" for name in Installation.model_fields}
    assert variables | set(setting_names(ProjectSettings())) <= quoted_in("settings.md")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_within_the_project_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text()):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link
