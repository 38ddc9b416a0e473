"""The `rootgrid` command: parse, call one library function, show its result.

Each command imports what it needs when it runs, so that `--help` and light commands start at once.
"""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer

from studies.terminal.arguments import assignments
from studies.terminal.streams import output_to_errors, print_json, print_view
from surrogate.core.errors import RootgridError

GOAL_MISSED, BAD_INPUT, INTERRUPTED = 1, 2, 130

# A remedy such as "(mend = true, or --mend)" is of a command with no project file: keep the flag.
_KEY_OR_FLAG = re.compile(r"\([^()]*, or (--[a-z]+)\)")

app = typer.Typer(
    help="Certified stable and passive surrogates of RF structures, from few simulations.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of a summary.")]
Model = Annotated[Path, typer.Argument(help="A model file, or a run folder.")]
Project = Annotated[Path, typer.Argument(help="A project file.")]
Run = Annotated[Path, typer.Option("--output", "-o", help="The run folder.")]
Values = Annotated[list[str] | None, typer.Argument(help="Parameter values, such as W=346um.")]
Workers = Annotated[
    int | None,
    typer.Option(help="Simulations to keep running.  [default: 1, or all of a cluster]"),
]
Scheduler = Annotated[str | None, typer.Option(help="The address of a Dask scheduler to run on.")]
NamePattern = Annotated[
    str | None, typer.Option("--pattern", help="How file names read, such as 'stub_{L}_{W:mm}'.")
]
Index = Annotated[
    Path | None, typer.Option("--index", help="A CSV file of file names and parameter values.")
]
Instead = Annotated[
    Path | None, typer.Option("--model", help="Study this model file; nothing is simulated.")
]
Seed = Annotated[int, typer.Option(help="The seed of the quasi-random sequence.")]
Reciprocal = Annotated[
    bool, typer.Option("--reciprocal", help="An S(i,j) that was not measured equals S(j,i).")
]
Symmetric = Annotated[
    bool, typer.Option("--symmetric", help="The two-port is the same from both ends.")
]
Conjugate = Annotated[
    bool, typer.Option("--conjugate", help="The data is for the time convention exp(-jwt).")
]
KeepZeros = Annotated[
    bool, typer.Option("--keep-zeros", help="A column of zeros in S was measured.")
]


def _text(help_: str, *names: str) -> Any:
    return typer.Option(*names, help=help_, show_default=False)


@app.command()
def demo(output: Run = Path("rootgrid-demo"), as_json: Json = False) -> None:
    """Build, certify, optimise and study a bundled notch filter."""
    from studies.demo import run_demo
    from studies.explorer import write_page
    from studies.terminal.demo import demo_json, demo_summary
    from studies.terminal.progress import live_progress

    with explained(), live_progress() as progress:
        result, page = run_demo(output, progress), write_page(output)
    met = result.optimum.met and result.optimum.model.record.converged
    finish(demo_summary(result), demo_json(result), as_json, met=met, page=page)


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(help="Where to write it. No file is overwritten.")],
    example: Annotated[str, typer.Option(help="The example to start from.")] = "microstrip",
    as_json: Json = False,
) -> None:
    """Write a commented project to start from."""
    from studies.scaffold import copy_example
    from studies.terminal.simulators import init_summary

    with explained():
        files = copy_example(folder, example)
    finish(init_summary(folder, files), {"example": example, "files": files}, as_json)


@app.command()
def build(
    project: Project,
    output: Run,
    tolerance: Annotated[float | None, typer.Option(help="Instead of the project's.")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    start_from: Annotated[
        list[Path] | None, typer.Option(metavar="PATH", help="Existing results; may be repeated.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Sample a simulator adaptively, and fit a certified model. Run it again to resume."""
    from adaptive_sampling import ResultsWanted
    from studies.explorer import write_page
    from studies.specification.building import build_run
    from studies.terminal.progress import live_progress
    from studies.terminal.running import build_report, wanted_report

    given = {"tolerance": tolerance, "start_from": start_from, "scheduler": scheduler}
    options: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    with explained(), live_progress() as progress:
        try:
            model = build_run(project, output, workers=workers, progress=progress, **options)
            (view, data, met), page = build_report(model, output), write_page(output)
        except ResultsWanted as wanted:
            (view, data, met), page = wanted_report(wanted, output), None
    finish(view, data, as_json, met=met, page=page)


@app.command()
def fit(
    paths: Annotated[list[Path], typer.Argument(help="A data file, waveforms, or a sweep.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The model file to write.")],
    tolerance: Annotated[
        float | None, _text("The error to meet, or else exit with 1.  [default: aim at 3e-3]")
    ] = None,
    form: Annotated[
        str, typer.Option(help="auto, polynomial, network, barycentric or blend.")
    ] = "auto",
    representation: Annotated[str, typer.Option(help="S, Y or Z.")] = "S",
    metric: Annotated[str, typer.Option(help="max, rms or relative.")] = "max",
    order: Annotated[int | None, _text("The number of poles.  [default: from the data]")] = None,
    band: Annotated[str | None, _text("The frequencies to keep, such as 1GHz:2GHz.")] = None,
    active: Annotated[bool, _text("Keep an active device active.", "--active")] = False,
    mend: Annotated[bool, _text("Make even clearly active data passive.", "--mend")] = False,
    pattern: Annotated[str | None, _text("How file names read, such as stub_{L}_{W:mm}.")] = None,
    index: Annotated[Path | None, _text("A CSV file of file names and parameter values.")] = None,
    weight: Annotated[
        list[str] | None, _text("Such as S21=10 or S11@1GHz:2GHz=5; may be repeated.")
    ] = None,
    norm: Annotated[
        str, typer.Option(help="l2, l1 for outliers, linf for the worst error.")
    ] = "l2",
    basis: Annotated[str, typer.Option(help="fractions or orthonormal.")] = "fractions",
    enforcer: Annotated[str, typer.Option(help="projection, cuts or hamiltonian.")] = "projection",
    dc: Annotated[
        str | None, _text("The part at 0 Hz: open, short or a resistance.  [default: its trend]")
    ] = None,
    z0: Annotated[str | None, _text("The reference to fit S at.  [default: from the data]")] = None,
    leave_out: Annotated[
        list[str] | None, _text("A file of the sweep not to fit; may be repeated.")
    ] = None,
    reciprocal: Reciprocal = False,
    symmetric: Symmetric = False,
    conjugate: Conjugate = False,
    keep_zeros: KeepZeros = False,
    as_json: Json = False,
) -> None:
    """Fit a certified model to one file, or to a sweep that exists already."""
    from studies.terminal.roots import check_output, fit_report, working
    from surrogate.api import fit as fit_model

    given: dict[str, Any] = {"form": form, "representation": representation, "metric": metric}
    given |= {"order": order, "passive": not active, "mend": mend, "weights": weight or ()}
    given |= {"norm": norm, "basis": basis, "enforcer": enforcer}
    given |= {"dc": dc, "z0": z0, "leave_out": leave_out or ()}
    given |= {"reciprocal": reciprocal, "symmetric": symmetric}
    given |= {"conjugate": conjugate, "keep_zeros": keep_zeros}
    given |= {} if tolerance is None else {"tolerance": tolerance}
    with explained(), working("Fitting"):
        check_output(output, paths)
        model = fit_model(paths, band=band, pattern=pattern, index=index, **given)
        model.save(output)
    view, data, met = fit_report(model, output, stated=tolerance is not None)
    finish(view, data, as_json, met=met)


@app.command()
def inspect(
    paths: Annotated[list[Path], typer.Argument(help="Data files, folders or zips, or a model.")],
    pattern: NamePattern = None,
    index: Index = None,
    reciprocal: Reciprocal = False,
    symmetric: Symmetric = False,
    conjugate: Conjugate = False,
    keep_zeros: KeepZeros = False,
    as_json: Json = False,
) -> None:
    """Show what a data file, sweep or model holds, and how sound it is."""
    from studies.terminal.inspection import inspection_json, inspection_summary
    from surrogate import inspection

    with explained():
        found = inspection.inspect(
            paths,
            pattern=pattern,
            index=index,
            reciprocal=reciprocal,
            symmetric=symmetric,
            conjugate=conjugate,
            keep_zeros=keep_zeros,
        )
    finish(inspection_summary(found), inspection_json(found), as_json)


@app.command()
def certify(
    model: Model,
    method: Annotated[
        str, typer.Option(help="How to prove it: enclosure, hamiltonian, lmi or exact.")
    ] = "enclosure",
    seconds: Annotated[float, typer.Option(help="The time allowed for the proof.")] = 300.0,
    as_json: Json = False,
) -> None:
    """Derive a model's guarantee again from its coefficients."""
    from studies.terminal.certificate import certificate_json, certificate_summary, proof_progress
    from surrogate.models.model_file import load
    from surrogate.proof import certification

    route: Any = method  # the library checks it, and suggests the nearest
    with explained():
        loaded = load(model)
        with proof_progress() as show:
            result = certification.certify(loaded, method=route, seconds=seconds, progress=show)
    view = certificate_summary(loaded, result)
    finish(view, certificate_json(result), as_json, met=result.confirmed)


@app.command("eval")
def evaluate(
    model: Model,
    values: Values = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A Touchstone file.")
    ] = None,
    freq: Annotated[
        str | None,
        typer.Option(help="Such as 2.4GHz, or 1GHz:3GHz:201.  [default: those of the data]"),
    ] = None,
    as_json: Json = False,
) -> None:
    """Show or write the response at one point."""
    import surrogate
    from studies.terminal.evaluation import check_touchstone, response_json, response_summary
    from surrogate.core.units import parse_frequencies
    from surrogate.io.networks.writing import write_touchstone

    with explained():
        loaded = surrogate.load(model)
        point = loaded.space.read(assignments(values))
        response = loaded.response(parse_frequencies(freq) if freq else loaded.freq_hz, point)
        if output:
            check_touchstone(output, loaded.ports)
            facts = loaded.facts() | {"Point": loaded.space.describe(point, digits=12)}
            write_touchstone(output, response, [f"{key}: {text}" for key, text in facts.items()])
    shown = loaded, point, response, output
    finish(response_summary(*shown), response_json(*shown), as_json)


@app.command()
def export(
    model: Model,
    output: Annotated[
        Path,
        typer.Option("--output", "-o", help="A file: .sp, .cir, .va, .npz, .mat, .sNp or .mdf."),
    ],
    values: Values = None,
    steps: Annotated[
        int | None, typer.Option(help="Values of each free parameter in a sweep.  [default: 5]")
    ] = None,
    as_json: Json = False,
) -> None:
    """Write a SPICE subcircuit, a Verilog-A module, matrices, or a sweep.

    A subcircuit or a module keeps the design parameters, unless all are given.
    """
    import surrogate
    from studies.terminal.circuits import export_json, export_summary
    from surrogate.io.export.files import export as write

    with explained():
        loaded = surrogate.load(model)
        exported = write(loaded, output, assignments(values), steps=steps)
    finish(export_summary(loaded, exported), export_json(loaded, exported), as_json)


@app.command()
def transient(
    model: Model,
    values: Values = None,
    kind: Annotated[str, typer.Option(help="step, tdr, tdt, pulse or eye.")] = "step",
    drive: Annotated[str, typer.Option(help="The driven port, or a pair such as 1,3.")] = "1",
    probe: Annotated[str | None, typer.Option(help="The probed port or pair.")] = None,
    termination: Annotated[
        list[str] | None,
        typer.Option("--termination", "-t", help="Such as 2=75ohm, 2=open or 2=50ohm+1nH//2pF."),
    ] = None,
    rise: Annotated[str | None, typer.Option(help="The 10-90 % rise time, such as 35ps.")] = None,
    duration: Annotated[str | None, typer.Option(help="How long to follow it.")] = None,
    rate: Annotated[str | None, typer.Option(help="For a pulse or eye, such as 10Gbps.")] = None,
    prbs: Annotated[int | None, _text("The eye's sequence: 7, 9, 11 or 15.  [default: 7]")] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="A CSV file.")] = None,
    as_json: Json = False,
) -> None:
    """Show a step, TDR, TDT or pulse response, or an eye diagram."""
    import surrogate
    from studies.terminal.circuits import transient_json, transient_summary
    from studies.transient.report import report

    options = {"drive": drive, "probe": probe, "rise": rise, "duration": duration, "rate": rate}
    with explained():
        loaded, point = surrogate.load(model), assignments(values)
        found = report(loaded, point, kind, terminations=termination, prbs=prbs, **options)
        if output:
            found.save(output)
    finish(transient_summary(found, output), transient_json(found, output), as_json)


@app.command()
def tune(
    project: Project,
    output: Run,
    start: Annotated[list[str] | None, typer.Argument(help="Where to begin, as W=346um.")] = None,
    max_simulations: Annotated[int | None, _text("Instead of the project's.")] = None,
    refine: Annotated[bool, _text("Then bring the local model to tolerance.", "--refine")] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Meet the specification in as few simulations as will do. Run it again to resume."""
    from studies.terminal.tuning import run_tune

    options = {"max_simulations": max_simulations, "workers": workers, "scheduler": scheduler}
    with explained():
        (view, data, met), page = run_tune(
            project, output, start=assignments(start), refine=refine, **options
        )
    finish(view, data, as_json, met=met, page=page)


@app.command()
def optimize(
    project: Project,
    output: Run,
    model: Instead = None,
    trials: Annotated[int | None, typer.Option(help="Trials that the study is to have.")] = None,
    sampler: Annotated[str | None, typer.Option(help="tpe, nsga2, qmc, random, ...")] = None,
    seed: Annotated[int | None, typer.Option(help="The sampler's seed.")] = None,
    storage: Annotated[str | None, typer.Option(help="A journal file or database URL.")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Find the best design, and confirm it on the simulator. Builds first if need be."""
    import studies
    from studies.terminal.progress import live_progress
    from studies.terminal.studies import optimum_summary

    with explained(), live_progress() as progress:
        optimum = studies.optimize(
            project,
            trials=trials,
            sampler=sampler,
            seed=seed,
            storage=storage,
            run=output,
            model=model,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
        page = studies.write_page(optimum.model, output, run=output)
    finish(optimum_summary(optimum, output), optimum.json(), as_json, met=optimum.met, page=page)


@app.command()
def sensitivity(
    project: Project,
    output: Run,
    values: Values = None,
    model: Instead = None,
    samples: Annotated[int | None, typer.Option(help="Base samples for the indices.")] = None,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Show which parameters matter: Sobol indices over the box, and slopes at one design."""
    import studies
    from studies.terminal.progress import live_progress
    from studies.terminal.studies import sensitivity_summary

    with explained(), live_progress() as progress:
        at = assignments(values)
        result = studies.sensitivity(
            project, at=at, samples=samples, seed=seed, run=output, model=model, progress=progress
        )
        page = studies.write_page(result.model, output, run=output)
    finish(sensitivity_summary(result, output), result.json(), as_json, page=page)


@app.command("yield")
def yield_(
    project: Project,
    output: Run,
    values: Values = None,
    model: Instead = None,
    draws: Annotated[int | None, typer.Option(help="Parts to draw.  [default: 100000]")] = None,
    centre: Annotated[
        bool, typer.Option("--centre", "--center", help="Also find the design of highest yield.")
    ] = False,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Estimate the share of parts that meet the requirements, under [variation]."""
    import studies
    from studies.terminal.progress import live_progress
    from studies.terminal.studies import yield_summary

    with explained(), live_progress() as progress:
        result = studies.estimate_yield(
            project,
            at=assignments(values),
            draws=draws,
            centre=centre,
            seed=seed,
            run=output,
            model=model,
            progress=progress,
        )
        page = studies.write_page(result.model, output, run=output)
    finish(yield_summary(result, output), result.json(), as_json, page=page)


@app.command()
def explore(
    model: Model,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The page.  [default: RUN/explorer.html]"),
    ] = None,
    show: Annotated[bool, typer.Option("--open", help="Also open it in a browser.")] = False,
    as_json: Json = False,
) -> None:
    """Write one HTML file in which the model runs live, with its evidence and studies."""
    from studies.explorer import write_page
    from studies.terminal.summary import labelled

    with explained():
        page = write_page(model, output)
        if show:
            typer.launch(page.resolve().as_uri())
    finish(labelled({"Explorer": page}), {"page": page}, as_json)


@contextmanager
def explained() -> Iterator[None]:
    """Run a command's work: failures become one message, and stray prints go to standard error."""
    say_once = cache(say)
    try:
        with warnings.catch_warnings(), output_to_errors():
            warnings.showwarning = lambda message, *_, **__: say_once(f"Warning: {message}")
            yield
    except RootgridError as error:
        say("Error: " + _KEY_OR_FLAG.sub(r"(\1)", str(error)))
        raise typer.Exit(BAD_INPUT if error.bad_input else GOAL_MISSED) from None
    except MemoryError:
        say("Error: out of memory. Use fewer frequencies, ports or parameters.")
        raise typer.Exit(BAD_INPUT) from None
    except OSError as error:
        say(f"Error: {error.filename}: {error.strerror}." if error.filename else f"Error: {error}")
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        say("Interrupted. Finished simulations are kept, and the same command resumes.")
        raise typer.Exit(INTERRUPTED) from None


def say(message: str) -> None:
    typer.echo(message, err=True)


def finish(
    view: Any,
    data: Mapping[str, object],
    as_json: bool,
    *,
    met: bool = True,
    page: Path | None = None,
) -> NoReturn:
    """Show a result as a rich renderable or as JSON, with its explorer page, and exit."""
    if as_json:
        print_json({**data, "page": page} if page else data)
    else:
        print_view(view, page)
    raise typer.Exit(0 if met else GOAL_MISSED)


def main() -> None:
    app(prog_name="rootgrid")


if __name__ == "__main__":
    main()
