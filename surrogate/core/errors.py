"""The exceptions and warnings that users see."""

import warnings
from collections.abc import Iterable
from difflib import get_close_matches


class RootgridError(Exception):
    """Any failure that rootgrid can explain. The message stands on its own."""

    bad_input = True  # as opposed to a goal that is not met yet


class InputError(RootgridError, ValueError):
    """A file, setting, point or simulator result that cannot be used."""


class FitError(RootgridError):
    """Sound input from which no model could be made."""

    bad_input = False


class BandWarning(UserWarning):
    """A model was evaluated at frequencies outside those it was fitted to."""


class CoverageWarning(UserWarning):
    """A model was evaluated in a part of its box that its samples do not fill."""


class ConstraintWarning(UserWarning):
    """A model was evaluated at a point that its project does not allow."""


def warn_idle(option: str, reason: str) -> None:
    """Say that an option was given where it does nothing."""
    warnings.warn(f"{option} has no effect: {reason}.", stacklevel=2)


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the known name nearest to a mistyped one, or lists them all."""
    names = list(known)
    by_fold = {name.casefold(): name for name in names}
    if near := get_close_matches(word.casefold(), by_fold, n=1):
        return f"Did you mean {by_fold[near[0]]}?"
    return f"Choose from {', '.join(names)}." if names else "There are none to choose from."
