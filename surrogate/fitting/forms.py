"""Fitting given samples in the form that the settings ask for."""

from surrogate.fitting.dataset import Dataset
from surrogate.fitting.grid.fit import fit_grid
from surrogate.fitting.outcome import Outcome
from surrogate.fitting.polynomial.fit import fit_polynomial
from surrogate.fitting.single.fit import fit_single


def fit_dataset(data: Dataset) -> Outcome:
    """The certified model of a dataset, with its cross-validated error."""
    if not data.space:
        return fit_single(data)
    return fit_polynomial(data) if data.settings.form == "polynomial" else fit_grid(data)
