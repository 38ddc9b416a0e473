"""What `demo` shows: the whole job, told for someone who has not read the manual."""

from rich.console import Group, RenderableType
from rich.text import Text

from studies.demo import Demo, optimize_command
from studies.terminal.studies import best_design, confirmation, measures_table, share
from studies.terminal.summary import labelled, model_json
from surrogate.models.model_file import MODEL_NAME
from surrogate.models.record import GUARANTEES


def demo_summary(demo: Demo) -> RenderableType:
    optimum = demo.optimum
    design = {
        "Goal": "block as much as possible in the stop band, within a limit on pass-band loss",
        "Best design": f"{best_design(optimum)}; {confirmation(optimum)}",
    }
    return Group(
        Text(""),
        labelled(_model(demo)),
        Text(""),
        labelled([*design.items(), *(("Note", note) for note in optimum.notes)]),
        measures_table(optimum),
        labelled(_studies(demo)),
        Text(""),
        labelled(_files(demo)),
    )


def demo_json(demo: Demo) -> dict[str, object]:
    studies = {"sobol": demo.sensitivity.json()["sobol"], "yield": demo.production.passed}
    return model_json(demo.optimum.model) | demo.optimum.json() | studies


def _model(demo: Demo) -> dict[str, str]:
    model, checks = demo.optimum.model, len(demo.optimum.checks)
    record, facts = model.record, model.facts()
    return {
        "Built": (
            f"a fast model of a microstrip notch filter with two stubs, from {facts['Band']}, "
            f"for any stub lengths in: {facts['Parameters']}"
        ),
        "From": (
            f"{record.simulations} simulations: {record.simulations - checks} placed where the "
            f"model needed them, and {checks} to check the best design"
        ),
        "Accuracy": (
            f"S-parameters within an estimated {record.error:.1e} of the simulator's, anywhere in "
            f"those ranges ({record.tolerance:.1e} was asked for)"
        ),
        "Guarantee": f"{model.guarantee}: {GUARANTEES[model.guarantee]}",
    }


def _studies(demo: Demo) -> dict[str, str]:
    production, totals = demo.production, demo.sensitivity.sobol["total"].unstack()
    leaders = [
        f"{name} depends most on {totals.loc[name].idxmax()}"
        for name in demo.optimum.specification.measures
    ]
    rows = {
        "Sensitivity": "; ".join(leaders),
        "Yield": f"with etching errors, boards meet every limit in {share(production)}",
    }
    if centred := production.centred:
        where = centred.model.space.describe(centred.design)
        rows["Centred"] = (
            f"moving away from the limits, to {where}, and simulating once more there, "
            f"gives {share(centred)}"
        )
    return rows


def _files(demo: Demo) -> dict[str, str]:
    folder = demo.project.parent
    return {
        "Model": str(folder / MODEL_NAME),
        "Results": f"{folder}: optimize, sensitivity and yield, as .json and .csv",
        "Project": str(demo.project),
        "Next": f"edit the project, and run: {optimize_command(folder)}",
    }
