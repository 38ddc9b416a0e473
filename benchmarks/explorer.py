"""The size of explorer pages, and how fast they are written and redrawn in Chromium."""

import runpy
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser, sync_playwright

import adaptive_sampling
import studies
from benchmarks.report import markdown, publish
from studies.demo import run_demo
from studies.explorer import write_page
from tests.support import shared

MOVES = 60
# Moves a slider, and waits until the frame in which the page redraws has been painted.
MOVE = """position => new Promise(done => {
    const slider = document.querySelector("input[type=range]");
    slider.value = position;
    slider.dispatchEvent(new Event("input"));
    requestAnimationFrame(() => setTimeout(done));
})"""


def coupled_lines(folder: Path) -> None:
    """An 8-port: four wires over a row of returns, with their pitch and length as parameters."""
    simulator = {
        "kind": "wires",
        "diameter": "0.5 mm",
        "signals": [{"x": f"{n}*pitch", "y": "2 mm"} for n in range(4)],
        "returns": [{"x": f"{n}*pitch", "y": 0} for n in range(4)],
    }
    ranges = {"pitch": ("1.5 mm", "3 mm"), "length": ("18 mm", "22 mm")}
    adaptive_sampling.build(simulator, ranges, np.linspace(1e7, 1e10, 250), run=folder)


def iris13(folder: Path) -> None:
    """A waveguide filter of six cavities, tuned in all 13 of its dimensions."""
    designs = runpy.run_path(str(shared() / "reference/designs.py"))
    simulate, freq_hz, ranges = designs["CASES"]["iris13"]
    measures, require = {}, []
    for n, (row, column, low, high, _, limit) in enumerate(designs["SPECIFICATIONS"]["iris13"]):
        measures[f"band{n}"] = {"of": f"S{row + 1}{column + 1}", "band": [low, high], "take": "max"}
        require.append(f"band{n} <= {limit}")
    project = adaptive_sampling.make_project(simulate, ranges, freq_hz)
    studies.tune(project, measures, require=require, run=folder)


def spiral(folder: Path) -> None:
    studies.optimize(shared() / "data/jobs/spiral_q/project.toml", run=folder)


def redraw_times(browser: Browser, file: Path) -> np.ndarray:
    """The milliseconds for which each move keeps the page's main thread on a processor."""
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.set_default_timeout(120_000)
    page.goto(file.as_uri())
    page.wait_for_selector("body[data-ready] #map-plot[aria-busy=false]")
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def busy() -> float:
        metrics = session.send("Performance.getMetrics")["metrics"]
        return next(metric["value"] for metric in metrics if metric["name"] == "TaskDuration")

    stamps = [busy()]
    for position in np.linspace(0, 100, MOVES):
        page.evaluate(MOVE, position)
        stamps.append(busy())
    page.close()
    return 1e3 * np.diff(stamps)


def tables() -> dict[str, str]:
    rows = []
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        cases = {"demo": run_demo, "8-port, 2 parameters": coupled_lines}
        for name, make in (cases | {"spiral, 3 plots": spiral, "iris13, tuned": iris13}).items():
            make(folder := Path(scratch) / make.__name__)
            began = time.process_time()
            file = write_page(folder)
            writing = time.process_time() - began
            median, high = np.percentile(redraw_times(browser, file), [50, 95])
            size = file.stat().st_size / 1e6
            rows.append([name, f"{size:.1f}", f"{writing:.2f}", f"{median:.0f}", f"{high:.0f}"])
    header = ["page", "size, MB", "writing, s", "redraw, median ms", "redraw, 95th percentile ms"]
    return {"explorer": markdown(header, rows)}


if __name__ == "__main__":
    publish(tables())
