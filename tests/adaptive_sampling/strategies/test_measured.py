import numpy as np
import pytest

from adaptive_sampling import build
from adaptive_sampling.strategies.measured import measured_noise
from surrogate.core.parameters import DesignSpace
from surrogate.core.samples import Response, Sample
from surrogate.core.settings import Settings
from surrogate.fitting.dataset import Dataset

FREQ = np.linspace(0.8e9, 1.2e9, 81)
RANGES = {"C": ("1 pF", "5 pF")}


def noise(seed):
    return np.random.default_rng(seed).normal(0, 2e-3, (len(FREQ), 2)) @ [1, 1j]


def matched(freq_hz, C, added):
    s = 2j * np.pi * freq_hz
    load = 25 + s * 20e-9 + 1 / (s * 1.6e-12)
    measured = (load - 50) / (load + 50) + added
    y = (1 - measured) / (1 + measured) + 50 * s * C
    return (1 - y) / (1 + y)


@pytest.mark.parametrize("seed", [0, 1])
def test_a_build_stops_at_the_noise_of_a_measured_load_with_a_true_error(seed):
    added = noise(seed)
    model = build(lambda freq_hz, C: matched(freq_hz, C, added), RANGES, FREQ, tolerance=1e-3)
    C = np.linspace(1e-12, 5e-12, 100)
    truth = matched(FREQ, C[:, None], added)
    true = abs(model.evaluate(FREQ, {"C": C})[..., 0, 0] - truth).max()
    assert true <= model.record.error <= 2 * true
    assert model.record.stop == "noise"
    assert model.record.simulations <= 20
    assert any("Every sample has the same noise" in note for note in model.record.notes)


@pytest.mark.parametrize(
    "added",
    [lambda m: 0, noise, lambda m: 0.01 * np.exp(-2j * np.pi * FREQ * 30e-9)],
    ids=["clean", "a mesh's noise", "a long cable's ripple"],
)
def test_nothing_else_is_taken_for_it(added):
    samples = [
        Sample({"C": C}, Response.checked(FREQ, matched(FREQ, C, added(m))))
        for m, C in enumerate(np.linspace(1e-12, 5e-12, 8))
    ]
    assert measured_noise(Dataset.of(DesignSpace.parse(RANGES), Settings(), samples)) == 0
