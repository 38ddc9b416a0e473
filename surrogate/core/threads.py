"""BLAS threads, which cost more than they give on the small matrices that most of the work has."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from typing import Any


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    import_module("scipy.linalg")  # it brings a BLAS of its own, which must be loaded to be found
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def small_matrices() -> Iterator[None]:
    """Use one thread."""
    with _blas().limit(limits=1):
        yield
