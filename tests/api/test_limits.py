import asyncio
import json

import httpx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.api.bodies import JsonNesting
from app.limits import MAX_FAILED_SIGN_INS, MAX_NESTING, MAX_REQUEST_BYTES, MAX_WEBHOOK_BYTES
from tests.installation import add_tracker, github_event
from tests.world import PROJECT

SHOP = f"/api/v1/projects/{PROJECT}"
JSON = {"Content-Type": "application/json"}


@pytest.fixture
def database_url(sqlite_url):
    return sqlite_url


def refusal(reply):
    return reply.status_code, reply.json()["error"]["code"]


def test_a_body_may_reach_the_limit_but_not_pass_it(client):
    assert client.put(SHOP, content="{}".ljust(MAX_REQUEST_BYTES), headers=JSON).status_code == 200

    reply = client.put(SHOP, content="{}".ljust(MAX_REQUEST_BYTES + 1), headers=JSON)

    assert refusal(reply) == (413, "too_large")
    assert "1,048,576 bytes" in reply.text


@pytest.mark.parametrize(("headers", "most_read"), [({}, 17), ({"Content-Length": "9" * 30}, 0)])
def test_a_long_body_is_refused_without_being_read_to_its_end(client, headers, most_read):
    read = []

    async def chunks():
        for number in range(1000):
            read.append(number)
            yield b" " * 65_536

    async def send():
        async with httpx.AsyncClient(transport=httpx.ASGITransport(client.app)) as direct:
            return await direct.put(f"http://test{SHOP}", content=chunks(), headers=JSON | headers)

    assert refusal(asyncio.run(send())) == (413, "too_large")
    assert len(read) == most_read


def test_a_webhook_has_a_larger_limit(context, client):
    client.put(SHOP, json={})
    add_tracker(context)
    body, headers = github_event(1, body="x" * 2 * MAX_REQUEST_BYTES)
    address = f"{SHOP}/webhooks/github"

    assert client.post(address, content=body, headers=headers).status_code == 200
    too_long = body.ljust(MAX_WEBHOOK_BYTES + 1)
    assert refusal(client.post(address, content=too_long, headers=headers)) == (413, "too_large")


def test_deep_json_is_refused_but_brackets_in_a_text_are_not(client):
    client.put(SHOP, json={})
    deep = "[" * (MAX_NESTING + 1) + "]" * (MAX_NESTING + 1)

    assert refusal(client.put(SHOP, content=deep, headers=JSON)) == (413, "too_large")
    assert refusal(client.put(SHOP, content=deep[1:-1], headers=JSON)) == (422, "invalid_input")
    assert client.put(f"{SHOP}/bugs/1", json={"title": f'\\"{deep}'}).status_code == 200


def depth_of(value):
    if not isinstance(value, list | dict):
        return 0
    return 1 + max(map(depth_of, value.values() if isinstance(value, dict) else value), default=0)


_TEXTS = st.text('\\"[]{}é\n', max_size=6)


@given(
    st.recursive(_TEXTS, lambda inner: st.lists(inner) | st.dictionaries(_TEXTS, inner)),
    st.integers(1, 9),
)
def test_depth_is_right_wherever_the_chunks_are_cut(value, size):
    data, nesting = json.dumps(value).encode(), JsonNesting()
    depths = [nesting.deepest_in(data[at : at + size]) for at in range(0, len(data), size)]
    assert max(depths) == depth_of(value)


def test_too_many_failed_sign_ins_never_lock_out_a_valid_token(client, clock):
    def guess():
        return client.get("/api/v1/projects", headers={"Authorization": "Bearer a-guess"})

    assert {guess().status_code for _ in range(MAX_FAILED_SIGN_INS)} == {401}

    assert refusal(guess()) == (429, "too_many_attempts")
    assert guess().headers["Retry-After"] == "60"
    assert client.get("/api/v1/projects").status_code == 200
    clock.advance(minutes=1)
    assert guess().status_code == 401
