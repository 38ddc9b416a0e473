"""The page as a person uses it: by mouse, by keyboard, and on a phone."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

import studies
from surrogate.core.parameters import DesignSpace
from tests.models import SPACE, exact_model, series_rlc
from tests.studies.explorer.conftest import LAPTOP
from tests.studies.explorer.driving import (
    click_at,
    click_middle,
    downloaded,
    enter,
    fields,
    go_to,
    mapped,
    readings,
    rest,
    settle,
    traces,
)
from tests.studies.explorer.runs import MEASURES, arbitrary_model, sampled_model, saved


@pytest.fixture(scope="module")
def opened(show, run):
    return show(run)


@pytest.fixture
def page(opened):
    """The page of the studied run, back at the centre of its box."""
    opened.select_option("#presets", label="Centre")
    settle(opened)
    return opened


def assert_shows(page, R, L, name="S21"):
    freq = 1e9 * traces(page, "#plot-1 .plot", "x")[name]
    expected = 20 * np.log10(np.abs(series_rlc(freq, R, L)[:, 1, 0]))
    np.testing.assert_allclose(traces(page, "#plot-1 .plot")[name], expected, atol=1e-9)


def test_a_slider_moves_the_curves_by_keyboard_and_by_mouse(page):
    assert_shows(page, 6, 10e-9)
    slider = page.get_by_role("slider", name="L")
    slider.press("ArrowRight")
    settle(page)
    assert slider.get_attribute("aria-valuetext") == "10.04 nH"
    assert_shows(page, 6, 10.04e-9)
    slider.click(position={"x": 1, "y": 10})
    settle(page)
    assert fields(page) == ["6 ohm", "8 nH"]
    assert_shows(page, 6, 8e-9)


@pytest.mark.parametrize("text", ["9.5", "9.5nH", " 9500 pH", "0.0095µH", "9.5e-9", "9.5nh"])
def test_a_value_may_be_typed_in_any_unit(page, text):
    enter(page, "#value-1", text)
    assert fields(page)[1] == "9.5 nH"
    assert_shows(page, 6, 9.5e-9)


@pytest.mark.parametrize(
    ("field", "text", "words"),
    [
        ("#value-1", "13 nH", "outside the model's range, 8 nH to 12 nH"),
        ("#value-1", "9 pF", "such as 12 nH"),
        ("#value-1", "9,5", "such as 12 nH"),
        ("#value-1", "", "such as 12 nH"),
        ("#markers input", "5 GHz", "0.1 GHz to 4 GHz"),
        ("#plot-1 .add", "S31", "this 2-port"),
        ("#plot-1 .add", "Sdd11 1,1", "each pair"),
    ],
)
def test_a_bad_entry_is_explained_and_changes_nothing(page, field, text, words):
    enter(page, field, text)
    assert words in page.inner_text("#" + page.get_attribute(field, "aria-describedby"))
    assert_shows(page, 6, 10e-9)


def test_a_zoom_is_shared_is_evaluated_anew_and_outlasts_a_move(page):
    def ranges(plot):
        axes = "p => [...p.layout.xaxis.range, ...p.layout.yaxis.range]"
        return page.eval_on_selector(f"{plot} .plot", axes)

    page.locator("#plot-1").scroll_into_view_if_needed()
    area, whole = page.locator("#plot-1 .nsewdrag").bounding_box(), ranges("#plot-1")
    count = len(traces(page, "#plot-1 .plot", "x")["S21"])
    page.mouse.move(area["x"] + 200, area["y"] + 20)
    page.mouse.down()
    page.mouse.move(area["x"] + 500, area["y"] + 120, steps=2)
    page.mouse.up()
    rest(page)
    zoomed = ranges("#plot-1")
    go_to(page, [2, 8e-9])
    assert ranges("#plot-1") == zoomed != whole
    x = traces(page, "#plot-2 .plot", "x")["S21"]
    np.testing.assert_allclose(x, np.linspace(*zoomed[:2], count))
    assert_shows(page, 2, 8e-9)
    page.click("#whole")
    rest(page)
    assert ranges("#plot-2")[:2] == whole[:2]


def test_a_pinned_design_stays_while_the_other_moves(page):
    page.click("#pin")
    go_to(page, [3, 9e-9])
    assert_shows(page, 6, 10e-9, "S21 of A")
    assert_shows(page, 3, 9e-9)
    page.get_by_label("Remove A").click()
    settle(page)
    assert set(traces(page, "#plot-1 .plot")) == {"S21", "S11"}


def test_limits_are_drawn_and_judged(page):
    def limit_line():
        shapes = page.eval_on_selector("#plot-1 .plot", "plot => plot.layout.shapes")
        (line,) = [shape for shape in shapes if shape.get("label", {}).get("text") == "loss"]
        return [line[key] for key in ("x0", "x1", "y0", "y1")], line["line"]["color"]

    go_to(page, [2, 10e-9])
    place, passing = limit_line()
    assert place == [1.8, 2, -1.2, -1.2]
    assert page.inner_text("#verdict") == "all pass"
    go_to(page, [10, 12e-9])
    assert page.inner_text("#verdict") == "1 failing"
    assert f"fails by {-1.2 - readings(page)[0]:.3g} dB" in page.inner_text("#readings")
    assert limit_line()[1] != passing


def test_every_view_draws_and_the_smith_chart_is_the_impedance(page):
    for view in page.eval_on_selector_all("#plot-1 .view option", "all => all.map(x => x.value)"):
        page.select_option("#plot-1 .view", view)
        rest(page)
        assert page.locator("#plot-1 .plot path.js-line").count() >= 1, view
    page.select_option("#plot-1 .view", "smith")
    real, imag = (traces(page, "#plot-1 .plot", key)["S11"] for key in ("real", "imag"))
    page.select_option("#plot-1 .view", "dB")
    s11 = series_rlc(1e9 * traces(page, "#plot-1 .plot", "x")["S11"], 6, 10e-9)[:, 0, 0]
    np.testing.assert_allclose(real + 1j * imag, (1 + s11) / (1 - s11), rtol=1e-9)


def test_a_click_on_the_map_moves_the_sliders_and_the_cursor(page):
    mapped(page)
    page.locator("#map").scroll_into_view_if_needed()
    frame = page.locator("#map-frame").bounding_box()
    x, y = frame["x"] + frame["width"] / 4, frame["y"] + frame["height"] * 3 / 4
    click_at(page, x, y)
    assert fields(page) == ["4 ohm", "9 nH"]
    cursor = page.locator("#map-cursor").bounding_box()
    middle = cursor["x"] + cursor["width"] / 2, cursor["y"] + cursor["height"] / 2
    assert middle == pytest.approx((x, y), abs=1)


def test_a_click_on_the_front_loads_that_design(page, run):
    result = json.loads((run / "optimize.json").read_text())
    front = page.locator('[data-name^="front"] .scatterlayer .trace').nth(-2)
    click_middle(page, front.locator(".point").last)
    row = result["front"][-1]
    expected = [result["history"]["measures"][name][row] for name in MEASURES]
    assert readings(page) == pytest.approx(expected, abs=0.02)


def test_the_keyboard_reaches_every_control(page):
    page.focus("nav a")
    reached = set()
    for _ in range(60):
        page.keyboard.press("Tab")
        reached.add(page.evaluate("() => document.activeElement.id || document.activeElement.type"))
    assert reached >= {
        "presets",
        "pin",
        "value-0",
        "range",
        "choose",
        "download",
        "add-marker",
        "map-x",
    }
    page.focus("#plot-1 .view")
    settle(page)
    page.locator('#matrix [aria-label="S11"]').focus()
    for key in ("ArrowDown", "ArrowRight", "Space"):
        page.keyboard.press(key)
    settle(page)
    assert "S22" in traces(page, "#plot-1 .plot")
    page.keyboard.press("Space")
    settle(page)
    assert "S22" not in traces(page, "#plot-1 .plot")


@pytest.mark.parametrize("size", [{"width": 360, "height": 740}, LAPTOP], ids=["phone", "laptop"])
def test_nothing_overflows_and_sliders_and_plot_share_a_screen(page, size):
    page.set_viewport_size(size)
    page.wait_for_function(
        """() => [...document.querySelectorAll(".plot")].every(
            plot => Math.abs(plot.querySelector("svg").clientWidth - plot.clientWidth) < 2)"""
    )
    assert page.evaluate("() => document.documentElement.scrollWidth") <= size["width"]
    sliders, plot = (page.locator(name).bounding_box() for name in ("#sliders", "#plot-1 .plot"))
    assert plot["y"] + plot["height"] - sliders["y"] < size["height"]


def test_names_that_look_like_markup_show_as_text(show, tmp_path):
    names, label = ["</script><b>x", "__proto__"], "<i>%{y}</i> &amp; <!--"
    space = DesignSpace(tuple(replace(p, name=n) for p, n in zip(SPACE, names, strict=True)))
    model = replace(exact_model(), space=space)
    model = replace(model, record=replace(model.record, notes=("<img src=x>",)))
    folder = saved(tmp_path / "<b>run", model)
    studies.sensitivity(model, {label: MEASURES["leak"]}, samples=256, run=folder)
    page = show(folder)
    mapped(page)
    page.click("#pin")
    settle(page)
    assert page.inner_text("h1") == "<b>run"
    assert page.locator(".slider label").all_inner_texts() == names
    assert page.inner_text("#readings b") == label
    assert "<img src=x>" in page.inner_text("#evidence dl")
    assert page.text_content("#map-plot .xtitle") == f"{names[0]} (ohm)"
    assert label in page.locator("#plot-1 .plot .shape-label-text").all_text_contents()
    assert page.locator('[data-name^="sobol"] .ytick').all_text_contents() == names
    assert page.locator("img, i").count() == 0
    assert downloaded(page, tmp_path).ports == 2


def test_what_the_page_cannot_do_is_said(show, tmp_path):
    model = replace(arbitrary_model(2, {"W": ("1 mm", "2 mm")}, "S"), guarantee="pointwise")
    measures = {
        "mine": lambda freq_hz, s: 0.0,
        "eye": {"of": "eye_height", "rate": "1 Gbps"},
        "far": {"of": "S21", "at": "9 GHz"},
    }
    page = show(saved(tmp_path, model, measures, require=["mine <= 1", "W <= 1.8 mm"]))
    text = page.inner_text("#readings")
    assert text.count("not run here") == 3
    for reason in ("A Python function", "A time-domain measure", "outside the model's band"):
        assert reason in text
    assert "passes by 0.3 mm" in text
    assert page.inner_text("#verdict") == "1 unchecked"
    assert page.locator("#unmended").is_visible()
    mapped(page)
    assert "Not checked: mine" in page.inner_text("#map-caption")


def test_one_parameter_maps_as_a_curve_and_a_log_axis_survives_0_hz(show):
    page = show(arbitrary_model(1, {"W": ("1 mm", "2 mm")}, "S"))
    mapped(page)
    frame = page.locator("#map-frame").bounding_box()
    click_at(page, frame["x"] + frame["width"] / 4, frame["y"] + 20)
    assert float(fields(page)[0].split()[0]) == pytest.approx(1.25, abs=0.01)
    page.check("#logarithmic")
    enter(page, "#markers input", "0")
    rest(page)
    assert page.locator("#plot-1 .plot .trace").first.locator("path.js-line").count() == 1


def test_the_simulator_has_the_last_word_at_the_optimum(show, run, tmp_path):
    folder = shutil.copytree(run, tmp_path / "run")
    result = json.loads((folder / "optimize.json").read_text())
    result["simulated"] = result["predicted"] | {"loss": -1.5}
    (folder / "optimize.json").write_text(json.dumps(result))
    page = show(folder)
    modelled = studies.measure(sampled_model(), MEASURES, result["best"])
    assert readings(page)[0] == -1.5
    assert f"the model gives {modelled['loss']:.5g} dB" in page.inner_text("#readings")
    assert page.inner_text("#verdict") == "1 failing"
    shown = fields(page)
    page.get_by_role("slider", name="L").press("ArrowLeft")
    settle(page)
    assert "simulated" not in page.inner_text("#readings")
    for axis, text in enumerate(shown):
        enter(page, f"#value-{axis}", text)
    assert readings(page)[0] == -1.5
