"""Sweeps that fill only a part of their box."""

import warnings
from itertools import product

import numpy as np
import pytest

import studies
import surrogate
from surrogate.core.parameters import DesignSpace
from surrogate.core.samples import Response, Sample
from surrogate.core.settings import Settings
from surrogate.fitting.covering import find_coverage
from surrogate.fitting.dataset import Dataset
from tests.models import FREQ, SPACE, series_rlc
from tests.surrogate.fitting.test_polynomial import sweep_of


def grid(*levels):
    return np.array(list(product(*levels)), dtype=float)


LEVELS = np.linspace(-1, 1, 5)
ARM = np.vstack([grid(LEVELS, [-1, -0.9, -0.8]), grid([0], np.linspace(-0.5, 1, 6))])
CROSS = np.vstack([grid(LEVELS, [0]), grid([0], [-1, -0.5, 0.5, 1])])


def coverage_of(t, span=(1.0, 3.0)):
    space = DesignSpace.parse({f"x{axis}": span for axis in range(t.shape[1])})
    response = Response.checked(FREQ[:2], np.zeros((2, 1, 1)))
    samples = [Sample(space.point(row), response) for row in t]
    return find_coverage(Dataset.of(space, Settings(), samples))


@pytest.mark.parametrize(("dimensions", "count"), [(1, 6), (2, 6), (2, 40), (3, 12), (5, 60)])
def test_scattered_points_fill_their_box(dimensions, count):
    rng = np.random.default_rng(count)
    assert not any(coverage_of(rng.uniform(-1, 1, (count, dimensions))) for _ in range(4))


def test_uneven_steps_and_a_missing_file_leave_no_part_empty():
    assert coverage_of(grid([-1, -0.99, -0.9, 1], LEVELS)[:-1]) is None
    decades = 10 ** np.random.default_rng(0).uniform(0, 3, (80, 2))
    assert coverage_of(2 * (decades - 1) / 999 - 1, span=(1.0, 1000.0)) is None


@pytest.mark.parametrize(
    ("t", "inside", "outside"),
    [
        (ARM, [[0.3, -0.85], [0, 0.9], [0, -0.6]], [[0.3, -0.6], [1, 1]]),
        (CROSS, [[0.7, 0], [0, -0.2]], [[0.5, 0.5], [-1, 1]]),
        (np.vstack([ARM[:15], [[0.2, 1]]]), [[0.2, 0.5]], [[-1, 1]]),
    ],
)
def test_the_filled_part_holds_the_samples_and_what_is_between_them(t, inside, outside):
    coverage = coverage_of(t)
    assert coverage.holds(2 + np.vstack([t, inside])).all()
    assert not coverage.holds(2.0 + np.array(outside)).any()


@pytest.fixture(scope="module", params=["polynomial", "network"])
def model(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("arm") / "model.npz"
    surrogate.fit(sweep_of(series_rlc, SPACE, ARM), form=request.param, tolerance=1e-2).save(path)
    return surrogate.load(path)


def test_the_error_holds_where_there_is_data(model):
    assert model.record.converged
    assert "fill only a part of the box" in " ".join(model.record.notes)
    with warnings.catch_warnings(action="error"):
        for point in map(SPACE.point, np.array([[0.7, -0.95], [0, 0.85], [0, -0.65]])):
            assert abs(model.evaluate(FREQ, point) - series_rlc(FREQ, **point)).max() < 1e-2


def test_a_point_without_data_is_warned_of(model, tmp_path):
    far = SPACE.point(np.ones(2))
    for use in (
        lambda: model.evaluate(FREQ, SPACE.batch(np.array([[0, 0], [1.0, 1]]))),
        lambda: model.gradient(FREQ, far),
        lambda: surrogate.export(model, tmp_path / "point.s2p", far),
        lambda: surrogate.export(model, tmp_path / "point.cir", far),
        lambda: surrogate.export(model, tmp_path / "box.cir"),
    ):
        with pytest.warns(surrogate.CoverageWarning, match="has data only for"):
            use()


@pytest.mark.filterwarnings("ignore::surrogate.CoverageWarning")
@pytest.mark.parametrize(("goal", "far"), [("minimize", True), ("maximize", False)])
def test_an_optimum_without_data_is_told(model, goal, far):
    """At the top of the band the inductor blocks, so the least passes with the largest L."""
    measures = {"through": lambda freq_hz, s: abs(s[-1, 1, 0])}
    fixed = {"R": SPACE["R"].max}
    optimum = studies.optimize(model, measures, fixed=fixed, trials=8, **{goal: "through"})
    assert ("far from the samples" in " ".join(optimum.notes)) == far
