from hypothesis import strategies as st

_VALUES = {
    "title": st.sampled_from(["One", "Two", "Three"]),
    "assignee": st.sampled_from([None, "ana", "ben"]),
    "labels": st.lists(st.sampled_from(["bug", "P1", "area/ui"]), unique=True).map(tuple),
    "blockers": st.sampled_from([(), (1,)]),
}


@st.composite
def lives(draw, server, pauses):
    """The events of ticket 2, from its filing through a run of changes."""
    server.file()
    events = server.events(None, server.file())
    for name in draw(st.lists(st.sampled_from([*_VALUES, "closed"]), min_size=3, max_size=10)):
        flipped = None if server.tickets[2].closed else True
        value = flipped if name == "closed" else draw(_VALUES[name])
        events += server.change(2, draw(st.sampled_from(pauses)), **{name: value})
    return events
