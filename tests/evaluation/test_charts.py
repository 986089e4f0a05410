from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.evaluation.charts import (
    MOST_DEVELOPERS,
    bars,
    box_of,
    box_plots,
    convergence_chart,
    heat_map,
    lines,
)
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


@given(st.lists(st.floats(-1e7, 1e7), min_size=1, max_size=5))
def test_a_line_stays_inside_its_chart_even_if_it_is_flat(values):
    root = ElementTree.fromstring(lines("Cost", {"myopic": (range(len(values)), values)}))
    heights = root.find(f".//{SVG}path").get("d").split()[2::3]
    assert all(-0.01 <= float(y) <= float(root.get("height")) for y in heights)


def test_parts_are_stacked_and_the_interval_lies_round_the_total():
    svg = bars("Cost", {"a": {"Fixing": 3, "Waiting": 1}}, intervals={"a": (3, 5)})
    marks = {
        rect.findtext(f"{SVG}title"): (float(rect.get("x", 0)), float(rect.get("width")))
        for rect in ElementTree.fromstring(svg).iter(f"{SVG}rect")
    }
    day = marks["Waiting: 1"][1]
    assert marks["Fixing: 3"] == pytest.approx((0, 3 * day), abs=0.1)
    assert marks["Waiting: 1"][0] == pytest.approx(3 * day, abs=0.1)
    assert marks["3 to 5"] == pytest.approx((3 * day, 2 * day), abs=0.1)
    assert {"Fixing", "Waiting"} <= set(texts(svg))


def test_a_bars_name_stays_text_and_one_part_needs_no_legend():
    shown = texts(bars("Load", {"<b>\x00": {"Bugs": 0}}))
    assert "<b>\ufffd" in shown
    assert "Bugs" not in shown


def test_each_bar_lies_beside_its_name_in_the_order_given():
    root = ElementTree.fromstring(bars("Load", {"ann": {"Bugs": 7}, "bob": {"Bugs": 2}}))
    label = {text.text: float(text.get("y")) for text in root.iter(f"{SVG}text")}
    middle = {
        rect.findtext(f"{SVG}title"): float(rect.get("y")) + float(rect.get("height")) / 2
        for rect in root.iter(f"{SVG}rect")
    }
    assert label["ann"] < label["bob"]
    assert (middle["Bugs: 7"], middle["Bugs: 2"]) == pytest.approx((label["ann"], label["bob"]))
