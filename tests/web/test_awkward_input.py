"""Follows the pages' own links and forms, with one awkward value at a time."""

from html.parser import HTMLParser
from urllib.parse import parse_qsl, urlencode, urlsplit

import pytest

from tests.installation import fill
from tests.routes import AWKWARD_TEXTS, Caller, every_route, forbid_calls_out
from tests.world import ADMIN_TOKEN

VALUES = [*AWKWARD_TEXTS[:3], "9" * 400]


class Forms(HTMLParser):
    """A page's forms, and its links that have a query, as (method, path, fields)."""

    def __init__(self, page, address):
        super().__init__()
        self.found, self._fields, self._address = [], {}, address
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        if tag == "form":
            self._fields = {}
            method = given.get("method", "get").upper()
            self.found.append((method, given.get("action") or self._address, self._fields))
        elif tag == "a" and (link := urlsplit(given.get("href", ""))).query and not link.netloc:
            self.found.append(("GET", link.path or self._address, dict(parse_qsl(link.query))))
        elif "formaction" in given:
            self.found.append(("POST", given["formaction"], self._fields))
        if tag in ("input", "select", "textarea", "button") and given.get("name", "csrf") != "csrf":
            sound = "2026-03-09" if given.get("type") == "date" else ""
            self._fields.setdefault(given["name"], given.get("value") or sound)


@pytest.fixture
def database_url(postgres_url):
    """The stricter of the two about text and numbers."""
    return postgres_url


def test_no_form_or_link_fails_on_awkward_input(context, client, monkeypatch):
    forbid_calls_out(monkeypatch)
    fill(context)
    admin = Caller(client, context, ADMIN_TOKEN)
    pages = [r.path() for r in every_route(client.app) if r.is_page and r.method == "GET"]
    forms = {
        (method, urlsplit(action).path.rstrip("0123456789"), *sorted(fields)): (
            method,
            action,
            fields,
        )
        for page in pages
        for method, action, fields in Forms(admin.browse("GET", page).text, page).found
    }
    faults = []
    for method, action, fields in forms.values():
        for name in fields:
            for value in VALUES:
                query = urlencode(fields | {name: value}, errors="surrogatepass")
                try:
                    if method == "GET":
                        reply = admin.browse(method, f"{urlsplit(action).path}?{query}")
                    else:
                        reply = admin.browse(method, action, query)
                    assert reply.status_code < 500
                except Exception as error:
                    faults.append(f"{method} {action} {name}={value!a:.40}: {error!a:.300}")

    assert not faults, "\n".join(faults)
    assert len(forms) > 20
    assert max(admin.browse("GET", page).status_code for page in pages) < 500
