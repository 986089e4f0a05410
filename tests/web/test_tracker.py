from app.services.team.developers import list_developers
from app.services.trackers.configuration import get_tracker
from tests.trackers.servers import GitHub
from tests.trackers.servers.github_app import PEM, install_app
from tests.trackers.servers.neighbour import Neighbour
from tests.web.jobs import run_next
from tests.web.test_setup import SETUP, newcomer  # noqa: F401
from tests.world import PROJECT


def test_an_organisation_is_set_up_from_the_page(context, newcomer):  # noqa: F811
    with GitHub() as server:
        Neighbour(server), install_app(server)
        server.code_owners = "* @ana @dee"
        newcomer.open(SETUP)
        newcomer.press(
            "Connect",
            link=f"{server.url}/acme/shop",
            kind="github",
            app_id="4711",
            private_key=PEM.replace("\n", "\r\n"),
            more_repositories="acme/till",
            sync_since="2025-06-01",
        )
        run_next(context, "connect")
        server.code_owners = "* @ana @ben @dee"
        assert "acme/shop, acme/till" in newcomer.open(SETUP).text
        assert PEM.splitlines()[1] not in newcomer.page.reply.text
        assert "added to the team: 1" in newcomer.press("Add its owners to the team").message

    assert [each.login for each in list_developers(context, PROJECT, 9, 0).items] == ["ana", "ben"]
    newcomer.open(SETUP)
    newcomer.press("Save tracker", more_repositories="")
    saved = get_tracker(context, PROJECT)
    assert (saved.app_id, saved.more_repositories, str(saved.sync_since)) == (
        "4711",
        [],
        "2025-06-01",
    )
