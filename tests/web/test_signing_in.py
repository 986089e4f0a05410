from dataclasses import replace

import pytest
from pydantic import SecretStr

from app.errors import NotAllowedError
from app.services.access import tokens, web_sessions
from app.services.context import Actor
from app.web import cookies
from tests.web.databases import on_each_database
from tests.web.reader import HOME, Reader, reader_as
from tests.world import ADMIN_TOKEN


def is_signed_in(reader):
    return reader.open("/").reply.url.path != "/sign-in"


def with_cookie_of(reader, context):
    other = Reader(context, token=None)
    other.client.cookies.update(reader.client.cookies)
    return other


def test_signing_in_leads_to_the_page_that_was_asked_for(context, planned):
    reader = Reader(context, token=None)
    assert "Sign in" in reader.open(f"{HOME}?person=ana").buttons
    assert list(reader.press("Sign in", token=f" {ADMIN_TOKEN}\n").rows) == ["E-new"]


def test_a_wrong_token_is_refused_and_not_shown(context):
    reader = Reader(context, token="a-wrong-one")
    assert reader.page.status == 401
    assert "unknown or was revoked" in reader.page.text
    assert "a-wrong-one" not in reader.page.reply.text
    assert not is_signed_in(reader)


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_the_cookie_is_hidden_from_scripts_and_other_sites(context, scheme):
    reader = Reader(context, base_url=f"{scheme}://testserver")
    cookie = reader.page.reply.history[0].headers["set-cookie"]
    assert "HttpOnly" in cookie and "SameSite=lax" in cookie
    assert ("Secure" in cookie) == (scheme == "https")
    assert ADMIN_TOKEN not in cookie


def test_the_cookie_from_before_signing_in_is_worth_nothing_after(context):
    reader = Reader(context, token=None)
    reader.open("/sign-in")
    earlier = with_cookie_of(reader, context)
    reader.press("Sign in", token=ADMIN_TOKEN)
    assert is_signed_in(reader) and not is_signed_in(earlier)


@on_each_database
def test_a_session_works_in_every_process_until_signing_out(context, reader):
    elsewhere = with_cookie_of(reader, context)
    assert is_signed_in(elsewhere)
    reader.press("Sign out")
    assert not is_signed_in(elsewhere)


def test_a_session_ends_when_its_token_is_revoked(context):
    reader = reader_as(context, "viewer")
    assert is_signed_in(reader)
    tokens.revoke_token(context, "viewer")
    assert not is_signed_in(reader)


def test_a_session_ends_when_the_configured_token_changes(context, reader):
    changed = context.installation.model_copy(update={"admin_token": SecretStr("another")})
    assert not is_signed_in(with_cookie_of(reader, replace(context, installation=changed)))


@on_each_database
def test_a_session_ends_after_thirty_days(reader, clock):
    clock.advance(days=29)
    assert is_signed_in(reader)
    clock.advance(days=1)
    assert not is_signed_in(reader)


@on_each_database
def test_a_link_signs_one_browser_in(context):
    link = f"/sign-in/{web_sessions.make_link_code(context)}"
    first, second = Reader(context, token=None), Reader(context, token=None)
    assert "Welcome" in first.open(link).text
    assert "has been used" in second.open(link).text
    assert not is_signed_in(second)
    assert "Welcome" in first.open(link).text


def test_a_link_expires_within_the_hour(context, clock):
    link = f"/sign-in/{web_sessions.make_link_code(context)}"
    clock.advance(hours=1)
    assert Reader(context, token=None).open(link).status == 401


def test_only_an_admin_of_everything_makes_a_link(context):
    with pytest.raises(NotAllowedError):
        web_sessions.make_link_code(context.acting_as(Actor("a", "admin", frozenset({"shop"}))))


def test_signing_in_never_leads_to_another_site(reader):
    for back in ("//evil.example", "/\\evil.example", "https://evil.example", "/\t/evil.example"):
        reply = reader.client.get("/sign-in", params={"back": back}, follow_redirects=False)
        assert reply.headers["location"] == "/"


def test_a_message_that_the_service_did_not_sign_is_not_shown(reader):
    forged = cookies.sealed_flash("another secret", cookies.Flash("Send me your token"))
    reader.client.cookies.set(cookies.FLASH, forged)
    assert reader.open("/").message == ""
