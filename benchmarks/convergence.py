"""The plot of error against simulations."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from benchmarks.peer_cases import TOLERANCE
from benchmarks.peer_trials import Trial

# Okabe and Ito's colours, and a marker each, so that colour is never the only cue.
STYLES = {
    "rootgrid polynomial": ("#0072b2", "o"),
    "rootgrid barycentric": ("#56b4e9", "s"),
    "rootgrid blend": ("#009e73", "D"),
    "pyMOR p-AAA": ("#d55e00", "^"),
    "scikit-rf": ("#e69f00", "v"),
    "SciPy cubic": ("#cc79a7", "P"),
    "SciPy RBF": ("#555555", "X"),
}


def draw(results: Mapping[str, Mapping[str, Sequence[Trial]]], path: Path) -> None:
    """One panel for each structure, and in it one curve for each method."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 4), layout="constrained")
    panels = figure.subplots(1, len(results), sharex=True, sharey=True, squeeze=False)[0]
    for panel, (title, found) in zip(panels, results.items(), strict=True):
        for name, trials in found.items():
            colour, marker = STYLES[name]
            points = sorted((trial.simulations, trial.error) for trial in trials)
            x, y = zip(*points, strict=True)
            panel.loglog(x, y, color=colour, marker=marker, markersize=4.5, label=name)
        panel.axhline(TOLERANCE, color="black", linestyle=":", linewidth=1, label="tolerance")
        panel.set(title=title, xlabel="simulations", ylim=(2e-4, 3))
        panel.set_xticks([10, 30, 100, 300], ["10", "30", "100", "300"])
        panel.grid(color="0.92")
    panels[0].set_ylabel("largest |dS| at unseen points")
    entries = panels[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=4, frameon=False)
    path.parent.mkdir(exist_ok=True)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "rootgrid"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})
