"""Fitting given samples in the form that the settings ask for."""

from surrogate.dataset import Dataset
from surrogate.fitting.grid import fit_grid
from surrogate.fitting.polynomial import fit_polynomial
from surrogate.fitting.single import fit_single
from surrogate.outcome import Outcome


def fit_dataset(data: Dataset) -> Outcome:
    """The certified model of a dataset, with its cross-validated error."""
    if not data.space:
        return fit_single(data)
    return fit_polynomial(data) if data.settings.form == "polynomial" else fit_grid(data)
