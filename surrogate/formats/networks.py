"""Reading one network from a file."""

import io
import os
from pathlib import Path
from typing import TYPE_CHECKING

from surrogate.errors import InputError
from surrogate.formats.text import located, read_text
from surrogate.samples import Response

if TYPE_CHECKING:
    import skrf


def read_response(path: str | os.PathLike[str]) -> Response:
    """The response in a data file."""
    from skrf.io.touchstone import Touchstone

    stream = io.StringIO(read_text(path))
    stream.name = Path(path).name
    with located(path):
        try:
            file = Touchstone(stream)
            return Response.checked(file.f, file.s, file.z0[0].real)
        except (ValueError, IndexError, TypeError) as error:
            raise InputError(str(error)) from None


def read_network(path: str | os.PathLike[str]) -> "skrf.Network":
    """The network in a data file, for scikit-rf."""
    return read_response(path).network(Path(path).stem)
