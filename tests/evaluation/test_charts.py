from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.evaluation.charts import MOST_DEVELOPERS, box_of, box_plots, convergence_chart, heat_map
from app.evaluation.charts_canvas import Axis
from tests.learning.projects import sample_model

SVG = "{http://www.w3.org/2000/svg}"


def texts(svg):
    return [element.text for element in ElementTree.fromstring(svg).iter(f"{SVG}text")]


def report_of(logins, word="crash"):
    return {
        "topics": [{"words": [word]}, {"words": []}],
        "fixing_times": {
            "developers": logins,
            "days": [[1.0, 12.5] for _ in logins],
            "fixes": [[number + 1, 0] for number in range(len(logins))],
        },
    }


def test_the_heat_map_puts_the_busiest_first_and_marks_its_estimates():
    shown = texts(heat_map(report_of(["ann", "bob"])))
    assert shown[shown.index("bob") :] == ["bob", "1.0", "~12.5", "2", "ann", "1.0", "~12.5", "1"]


def test_a_slower_cell_has_a_stronger_colour():
    fast, slow = ElementTree.fromstring(heat_map(report_of(["ann"]))).iter(f"{SVG}rect")
    assert float(fast.get("opacity")) < float(slow.get("opacity"))


def test_a_long_heat_map_repeats_its_headings_and_says_whom_it_leaves_out():
    assert texts(heat_map(report_of([f"dev{n}" for n in range(90)]))).count("Topic 1") == 4
    crowd = report_of([f"dev{n}" for n in range(MOST_DEVELOPERS + 7)])
    assert texts(heat_map(crowd))[-1].startswith("7 more")


@given(st.text(st.characters(), min_size=1) | st.just('"/><script>alert(1)</script>'))
def test_any_login_or_word_stays_text(name):
    root = ElementTree.fromstring(heat_map(report_of([name], name)).encode())
    assert {element.tag.removeprefix(SVG) for element in root.iter()} == {
        *("svg", "text", "title", "rect")
    }


@pytest.mark.parametrize("chart", [heat_map, convergence_chart])
def test_a_chart_needs_no_style_and_its_text_follows_the_theme(chart):
    light, dark = (chart(sample_model("adp-sweep").report, theme) for theme in ("light", "dark"))
    assert "style" not in light
    assert ElementTree.fromstring(light).get("color") != ElementTree.fromstring(dark).get("color")


def test_a_policy_that_trains_no_values_has_no_convergence_chart():
    assert convergence_chart(sample_model("myopic").report) is None


@pytest.mark.parametrize(("peak", "cut"), [(900, True), (12, False)])
def test_a_spike_is_cut_and_said_to_be(peak, cut):
    costs = [10, peak, *[8] * 10]
    curves = {"iterations": list(range(12)), "costs": costs, "values": [3] * 12}
    assert ("spikes cut" in convergence_chart({"convergence": curves})) is cut


def test_a_boxs_whiskers_leave_out_outliers_and_its_mean_does_not():
    box = box_of([[1, 2], [2, 3], [3, 3], [40, 1]])
    assert box == {"low": 1, "q1": 2, "median": 2, "q3": 3, "high": 3, "mean": 57 / 9}


def test_a_policy_that_assigned_nothing_gets_no_box():
    assert box_plots("Days", {"myopic": []}, "light") is None
    assert "myopic" not in texts(box_plots("Days", {"myopic": [], "adp-fit": [[0, 5]]}, "light"))


@given(st.lists(st.floats(-1e7, 1e7), min_size=1))
def test_an_axis_covers_its_values_with_a_few_ticks(values):
    axis = Axis.covering(min(values), max(values))
    assert 2 <= len(axis.ticks) <= 7
    assert all(-1e-6 <= axis.share(value) <= 1 + 1e-6 for value in values)
