import json
import shutil
from dataclasses import replace
from datetime import timedelta
from functools import cache
from html.parser import HTMLParser

import pytest
from playwright.sync_api import sync_playwright

from app.evaluation.live import evaluate_live
from app.evaluation.paper import evaluate_paper
from app.evaluation.report import render_report
from app.evaluation.report_summary import summary_of
from app.settings.project import ProjectSettings
from tests.learning.projects import TODAY, sample_bugs

PROTOCOLS = {"paper": evaluate_paper, "live": evaluate_live}
HOSTILE = "\"'></title></svg><script>document.title=1</script><img src=x>{{7*7}}" + "W" * 150
SETTINGS = ProjectSettings(
    topics={"fewest": 3, "most": 3},
    training={"iterations": 10, "validation_every": 5, "evaluation_seeds": 2},
)


@cache
def stored(protocol):
    bugs = [
        replace(bug, assignee=HOSTILE) if bug.assignee == "demo-alder" else bug
        for bug in sample_bugs()[-400:]
    ]
    window = {"start": TODAY - timedelta(40), "end": TODAY}
    return json.dumps(PROTOCOLS[protocol](bugs, **window, settings=SETTINGS, seed=0))


def evaluation(protocol):
    return json.loads(stored(protocol))


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.texts, self.headings = set(), set(), [], []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.attributes.update(name for name, _ in attrs)

    def handle_data(self, data):
        if text := " ".join(data.split()):
            self.texts.append(text)
            if self.lasttag == "h2":
                self.headings.append(text)


def test_the_paper_report_gives_its_summary_first_and_then_every_figure_of_the_paper():
    result = evaluation("paper")
    page = Page(render_report(result, "shop"))
    assert page.headings[:7] == [
        "Summary",
        "Policies",
        "Cleaning",
        "Topics",
        "Fixing days by developer and topic",
        "Fixing time and days left",
        "Convergence",
    ]
    assert ", ".join(result["training"]["topics"][0]["words"]) in page.texts
    assert all(f"{policy['cost']:.2f}" in page.texts for policy in result["policies"].values())


def test_the_live_report_shows_each_persons_share_in_fact_and_under_each_policy():
    result = evaluation("live")
    result["bugs"], result["real"]["load"] = 200, {"ann": 150, "bob": 50}
    for name, ann in {"adp-fit": 100, "least-loaded": 60, "myopic": 0}.items():
        result["policies"][name]["load"] = {"ann": ann, "cy": 200 - ann}
    texts = Page(render_report(result, "shop")).texts
    assert texts[texts.index("Real") :][:4] == ["Real", "adp-fit", "least-loaded", "myopic"]
    assert texts[texts.index("ann") :][:5] == ["ann", "75%", "50%", "30%", "0%"]
    assert texts[texts.index("cy") :][:5] == ["cy", "0%", "50%", "70%", "100%"]


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_the_summary_warns_that_fixing_days_are_estimates(protocol):
    page = Page(render_report(evaluation(protocol), "shop"))
    assert "not observed savings" in " ".join(page.texts[: page.texts.index("Policies")])


def test_the_summary_admits_a_loss():
    result = evaluation("paper")
    for policy in result["policies"].values():
        policy.update(cost=5, fixing_days=4)
    result["policies"]["myopic"].update(cost=4)
    result["policies"]["adp-sweep"].update(fixing_days=5, late_share=0.004, unassigned=3)
    summary = " ".join(summary_of(result))
    assert "5.00 days to fix, 25% more than with myopic" in summary
    assert "0.4% of bugs would be assigned late, and 3 would be left unassigned" in summary
    assert "The cheapest policy here is myopic" in summary


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_hostile_names_stay_text_and_nothing_is_loaded(protocol):
    result = evaluation(protocol)
    result["notes"].append(HOSTILE)
    if protocol == "paper":
        result["training"]["topics"][0]["words"] = [HOSTILE]
    page = Page(render_report(result, HOSTILE))
    assert page.texts.count(HOSTILE) >= 3
    assert not page.tags & {"script", "img", "link", "a"}
    assert not page.attributes & {"src", "href"}


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_the_report_fits_a_phone_even_with_very_long_names():
    reports = [render_report(evaluation(protocol), HOSTILE) for protocol in PROTOCOLS]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 360, "height": 700})
        for report in reports:
            page.set_content(report)
            assert page.title().startswith(HOSTILE)
            assert page.evaluate("document.documentElement.scrollWidth") == 360
