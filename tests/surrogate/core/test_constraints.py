import pickle
from dataclasses import replace

import numpy as np
import pytest

from surrogate.core.errors import InputError
from surrogate.core.parameters import DesignSpace, Parameter
from surrogate.core.space.projection import Projection, admissible
from surrogate.core.space.series import SERIES, standard_values

SPACE = DesignSpace.parse(
    {"W": ("5 um", "15 um"), "P": ("12 um", "22 um"), "N": (2, 6), "C": ("1 pF", "9 pF")}
)
DESIGNS = SPACE.unscale(np.random.default_rng(0).uniform(-1, 1, (500, 4)))
W, P, N, C = DESIGNS.T


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("P - W >= 1 um", P - W >= 1e-6),
        ("P−W ≥ 4µm", P - W >= 4e-6),  # noqa: RUF001
        ("0.1mil < P - W <= 8e-6", (P - W > 2.54e-6) & (P - W <= 8e-6)),
        ("2*N*W + 2*(N-1)*(P-W) < 0.12 mm", 2 * N * W + 2 * (N - 1) * (P - W) < 120e-6),
        ("-N^2 + 20 > 2**-1 * 2^3^0", -(N**2) + 20 > 1),
        ("P / W / 2 > 0.9", P / W / 2 > 0.9),
        ("sqrt(W*P) <= max(12 um, abs(-W))", np.sqrt(W * P) <= np.maximum(12e-6, W)),
        ("1 / (2*pi*sqrt(1 nH * C)) > 2.4 GHz", 1 / (2 * np.pi * np.sqrt(1e-9 * C)) > 2.4e9),
        ("W * P < (13 um)^2", W * P < 169e-12),
        ("sqrt(P - 2*W) >= 0", P >= 2 * W),
    ],
)
def test_an_inequality_means_what_python_would(text, truth):
    assert 0 < truth.sum() < len(truth)
    space = pickle.loads(pickle.dumps(SPACE.requiring(text)))
    assert (space.allows(DESIGNS) == truth).all()


def test_a_design_on_the_limit_meets_it_unless_it_is_strict():
    point = {"W": 12e-6, "P": 13e-6, "N": 3, "C": 1e-12}
    assert not SPACE.requiring("P - W >= 1 um").objection(point)
    assert "breaks P - W > 1 um" in SPACE.requiring("P - W > 1 um").objection(point)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("P - w >= 1 um", "no parameter w. Did you mean W?"),
        ("P - W >= 1 micron", "'micron' is not a known unit"),
        ("P - W >= 1 pF", "a value in m against a value in F"),
        ("P * W >= 1 um", r"m\^2 against a value in m"),
        ("P >= 2 W", r"write 2 \* W"),
        ("P * W >= 1 um^2", "power of a unit"),
        ("P == W", "equation"),
        ("P - W", "needs <=, >="),
        ("(P - W >= 0", r"needs \)"),
        ("1 < 2", "numbers alone"),
        ("min(P) > 0", "takes 2 values"),
        ("len('P') > 0", "no parameter len"),
        ("P.real > 0", "before '.'"),
        ("(" * 500 + "P", "over 150"),
        ("(" * 149 + "P", r"needs \)"),
    ],
)
def test_a_faulty_inequality_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        SPACE.requiring(text)


def test_projection_keeps_allowed_points_and_puts_the_rest_on_the_edge():
    space = SPACE.requiring("P - W >= 6 um")
    moved = Projection.holding(space, {})(DESIGNS)
    kept = P - W >= 6e-6
    assert (moved[kept] == DESIGNS[kept]).all()
    gaps = (moved[:, 1] - moved[:, 0])[~kept]
    assert 6e-6 * (1 - 1e-9) <= gaps.min() < gaps.max() < 6.001e-6


def test_a_sliver_with_listed_values_is_found():
    turns = replace(SPACE["N"], values=(2.0, 3.0, 6.0))
    space = DesignSpace((SPACE["W"], turns)).requiring("29.9999 um <= N * W <= 30.0001 um")
    t = admissible(space, np.random.default_rng(1).uniform(-1, 1, (50, 2)))
    w, n = space.unscale(t).T
    assert set(n.round(9)) <= {2, 3, 6}
    assert n * w == pytest.approx(np.full(50, 30e-6), abs=1.01e-10)


def test_the_series_are_those_of_the_catalogues():
    assert {name: len(digits) for name, digits in SERIES.items()} == {
        f"E{n}": n for n in (6, 12, 24, 48, 96, 192)
    }
    assert standard_values("E6", 0.9e-12, 1e-11) == (
        *(1e-12, 1.5e-12, 2.2e-12, 3.3e-12, 4.7e-12, 6.8e-12, 1e-11),
    )
    assert standard_values("E96", 47.5, 52) == (47.5, 48.7, 49.9, 51.1)
    assert standard_values("E192", 900, 935) == (909, 920, 931)
    assert len(Parameter("C", 0.3e-12, 10e-12, series="E24").choices) == 38
