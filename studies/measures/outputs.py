"""The values of a simulation's further results, such as a gain, at designs of a model."""

import numpy as np

from studies.measures.designs import Designs
from surrogate.core.arrays import Reals
from surrogate.core.errors import InputError, suggestion
from surrogate.core.units import format_si

# Solvers print frequencies to as few as five digits.
_SLACK = 1e-4


def output_values(designs: Designs, name: str, freq_hz: Reals) -> Reals:
    """An output at K frequencies, (B, K): the model's, corrected as its S is."""
    models, correction = designs.model.outputs, designs.correction
    samples = [r.sample for r in correction.residuals] if correction else []
    simulated = [x.response.outputs[name] for x in samples if name in x.response.outputs]
    if name not in models and not samples:
        raise InputError(f"There is no output {name}. {suggestion(name, models)}")
    if name not in models and not simulated:  # a result that was handed in may be S alone
        return np.full((len(designs.values), len(freq_hz)), np.nan)
    _check_band(name, (models[name] if name in models else simulated[0]).freq_hz, freq_hz)

    def modelled(values: Reals) -> Reals:
        if name in models:
            return models[name](freq_hz, values)
        return np.zeros((len(values), len(freq_hz)))

    if not correction or len(simulated) < len(samples):
        return modelled(designs.values)
    places = np.array([[x.point[key] for key in designs.model.space.names] for x in samples])
    residuals = np.array([output(freq_hz) for output in simulated]) - modelled(places)
    return np.asarray(modelled(designs.values) + correction.weights(designs.values) @ residuals)


def outputs_of(designs: Designs) -> list[dict[str, Reals | float]]:
    """For each design, every output: a number, or values at the model's frequencies."""
    residuals = designs.correction.residuals if designs.correction else ()
    bands = {name: x.freq_hz for r in residuals for name, x in r.sample.response.outputs.items()}
    bands |= {name: model.freq_hz for name, model in designs.model.outputs.items()}
    columns = {}
    for name, own in bands.items():
        freq_hz = designs.model.freq_hz.clip(own[0], own[-1]) if own.size else np.zeros(1)
        values = output_values(designs, name, freq_hz)
        columns[name] = values if own.size else values[:, 0]
    return [{name: x[row] for name, x in columns.items()} for row in range(len(designs.values))]


def _check_band(name: str, own: Reals, asked: Reals) -> None:
    """`asked` is NaN for a measure that names no frequency."""
    if np.isnan(asked).any() and len(own) > 1:
        raise InputError(f'{name} varies with frequency. Give at = "2 GHz", or take for a band.')
    if own.size and (asked.min() < own[0] * (1 - _SLACK) or asked.max() > own[-1] * (1 + _SLACK)):
        low, high = (format_si(f, "Hz") for f in own[[0, -1]])
        raise InputError(f"{name} is known only from {low} to {high}. Measure it within that.")
