import base64

import pytest

from app.trackers.webhook_signatures import (
    is_basic_password,
    is_hex_signature,
    is_secret,
    is_standard_signature,
)

EVERYBODY = "It's a Secret to Everybody"
KEY = "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw"
SIGNATURE = "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE="
SENT = 1614265330


def standard(offered=SIGNATURE, key=KEY, body=b'{"test": 2432232314}', **changes):
    parts = {"message_id": "msg_p5jXN8AQM9LWM0D4loKWxJek", "timestamp": str(SENT), "now": SENT}
    return is_standard_signature(offered, key, body, **parts | changes)


@pytest.mark.parametrize(
    ("body", "digest"),
    [
        (b"Hello, World!", "757107ea0eb2509fc211221cce984b8a37570b6d7586c22c46f4379c8b043e17"),
        (b"Hello World!", "a4771c39fbe90f317c7824e83ddef3caae9cb3d976c214ace1f2937e133263c9"),
    ],
    ids=["GitHub", "Jira"],
)
def test_the_published_hex_signatures_pass_for_their_exact_bytes(body, digest):
    assert is_hex_signature(f"sha256={digest}", EVERYBODY, body)
    assert not is_hex_signature(f"sha256={digest}", EVERYBODY, body + b"\n")
    assert not is_hex_signature(digest, EVERYBODY, body)


def test_the_published_standard_signature_passes_also_among_others():
    assert standard()
    assert standard(f"v1,b2xk {SIGNATURE}", now=SENT + 299)


@pytest.mark.parametrize(
    "change",
    [
        {"now": SENT + 301},
        {"now": SENT - 301},
        {"body": b"{}"},
        {"message_id": "another"},
        {"timestamp": "soon"},
        {"timestamp": "9" * 400},
        {"key": "not base64 é"},
        {"offered": ""},
    ],
)
def test_a_standard_signature_fails_when_anything_differs_or_it_is_old(change):
    assert not standard(**change)


def test_a_secret_in_another_script_matches_the_header_as_a_server_decodes_it():
    assert is_secret("пароль".encode().decode("latin-1"), "пароль")
    assert not is_secret("пароль", "??????x")


def test_basic_authentication_takes_any_user_and_a_password_with_colons():
    header = "Basic " + base64.b64encode(b"jira:a:b").decode()

    assert is_basic_password(header, "a:b")
    assert not is_basic_password(header, "b")
    assert not is_basic_password("Basic é", "a:b")
