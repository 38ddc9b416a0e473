"""Using a page as a person would, and reading what it shows."""

import csv

import numpy as np

from surrogate.io.networks.reading import read_response


def settle(page):
    """Wait for the frame in which the page redraws."""
    page.evaluate("() => new Promise(done => requestAnimationFrame(() => setTimeout(done)))")


def rest(page):
    """Wait until plotly has the curves that were sketched as they moved."""
    settle(page)
    page.wait_for_selector(".live [aria-busy=true]", state="detached")


def enter(page, selector, text):
    page.fill(selector, text)
    page.press(selector, "Enter")
    settle(page)


def go_to(page, values):
    """Type SI values, to the last digit, into the parameters' fields."""
    for axis, value in enumerate(values):
        enter(page, f"#value-{axis}", repr(float(value)))


def fields(page):
    return page.eval_on_selector_all(".slider [type=text]", "all => all.map(x => x.value)")


def readings(page):
    return numbers(page, "#readings .value")


def numbers(page, selector):
    """The values, in full, behind the texts that a selector finds."""
    return page.eval_on_selector_all(selector, "all => all.map(x => Number(x.value))")


def choose(page, selector, *value, **label):
    page.select_option(selector, *value, **label)
    settle(page)


def traces(page, plot, key="y"):
    """Name -> values, for the named traces of a plot."""
    rest(page)
    pairs = page.eval_on_selector(
        plot, "(plot, key) => plot.data.map(t => [t.name, Array.from(t[key] ?? [])])", key
    )
    return {name: np.array(values) for name, values in pairs if name}


def mapped(page):
    """The x, y and z of the map, once it is complete."""
    page.wait_for_selector("#map-plot[aria-busy=false]")
    surface = page.eval_on_selector("#map-plot", "p => ['x', 'y', 'z'].map(k => p.data[0][k])")
    return [np.array(values) for values in surface]


def downloaded(page, folder):
    return read_response(_saved(page, "#download", folder))


def table(page, plot, folder):
    """Heading -> values, of the CSV file of a plot."""
    with _saved(page, f"{plot} :text('CSV')", folder).open(encoding="utf-8", newline="") as file:
        columns = zip(*csv.reader(file), strict=True)
    return {name: np.array([float(x or "nan") for x in cells]) for name, *cells in columns}


def _saved(page, button, folder):
    with page.expect_download() as download:
        page.click(button)
    file = folder / download.value.suggested_filename
    download.value.save_as(file)
    return file


def click_middle(page, locator):
    """Click with the mouse where a mark is drawn. Plotly lays its own surface over the marks."""
    locator.scroll_into_view_if_needed()
    box = locator.bounding_box()
    click_at(page, box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)


def click_at(page, x, y):
    rest(page)
    page.mouse.move(x, y)
    page.wait_for_selector(".hoverlayer .hovertext", state="attached")
    page.mouse.click(x, y)
    settle(page)
