"""The `python` backend: `function(freq_hz, **point)` gives an S array or a `skrf.Network`.

With further results it gives a pair, such as `(S, {"area": 2.5e-8})`.
"""

import inspect
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from adaptive_sampling.simulators.files import existing_paths
from adaptive_sampling.simulators.fingerprints import LIBRARIES, digest
from adaptive_sampling.simulators.outputs import parted, with_outputs
from adaptive_sampling.simulators.protocol import SimulationError
from adaptive_sampling.simulators.results import ResultKeys, as_stated, marked
from adaptive_sampling.simulators.scripts import Script
from adaptive_sampling.simulators.tables import located, validated
from surrogate.core.arrays import Reals
from surrogate.core.errors import InputError, RootgridError, suggestion, warn_idle
from surrogate.core.parameters import DesignSpace
from surrogate.core.samples import Response
from surrogate.core.units import parse_quantity
from surrogate.io.networks.unmeasured import Assumptions

DEFAULT_Z0 = 50.0

_NEEDS_FREQUENCIES = "Give [frequency], or return a skrf.Network that has its own frequencies."


@dataclass(frozen=True, eq=False)
class Function:
    """A user's function as a simulator. `z0` is the reference of its arrays, if one is stated."""

    function: Callable[..., object]
    space: DesignSpace
    arguments: Mapping[str, object]
    z0: float | tuple[float, ...] | None
    label: str
    fingerprint: str
    assumptions: Assumptions = field(default_factory=Assumptions)

    @classmethod
    def checked(
        cls,
        function: Callable[..., object],
        space: DesignSpace,
        arguments: Mapping[str, object] | None = None,
        z0: float | tuple[float, ...] | None = None,
    ) -> "Function":
        """The simulator, once the function is known to take these parameters and arguments."""
        fixed = dict(arguments or {})
        target = _loaded(function) if isinstance(function, Script) else function
        label = _label(target)
        _check_signature(target, label, [*space.names, *fixed])
        code = (function.name, function.version) if isinstance(function, Script) else function
        fingerprint = f"python:{digest(code, fixed, DEFAULT_Z0 if z0 is None else z0)}"
        return cls(function, space, fixed, z0, label, fingerprint)

    def simulate(self, freq_hz: Reals | None, point: Mapping[str, float]) -> Response:
        at = f" at {self.space.describe(point)}" if len(self.space) else ""
        try:
            # The function gets a copy, since `freq *= 2 * pi` would change every later call.
            own = None if freq_hz is None else np.array(freq_hz, dtype=float)
            result = self.function(own, **point, **self.arguments)
        except (Exception, SystemExit) as error:
            message = f"{self.label} failed{at}: {_describe(error)}"
            if freq_hz is None and isinstance(error, TypeError | AttributeError | IndexError):
                raise InputError(f"{message} Its freq_hz was None. {_NEEDS_FREQUENCIES}") from error
            kind = InputError if isinstance(error, InputError) else SimulationError
            raise kind(message) from error
        try:
            result, outputs = parted(result)
            response = as_stated(self._response(freq_hz, result), self.assumptions)
            return with_outputs(response, outputs)
        except InputError as error:
            kind = SimulationError if str(error).endswith(("is NaN.", "is inf.")) else InputError
            raise kind(f"{self.label} gave a result that cannot be used{at}: {error}") from None

    def warn_of_idle_z0(self, response: Response) -> None:
        """Warn if a result of this function is not at the reference that was stated."""
        if self.z0 is not None and (response.z0 != np.resize(self.z0, response.ports)).any():
            warn_idle("z0", f"{self.label} returns a network, which has references of its own")

    def _response(self, freq_hz: Reals | None, result: Any) -> Response:
        if isinstance(result, Response):
            return Response.checked(result.freq_hz, result.s, result.z0)
        if all(hasattr(result, name) for name in ("f", "s", "z0", "renormalize")):
            Response.checked(result.f, result.s)  # renormalising would spread a NaN
            return Response.from_network(result)
        if result is None:
            raise InputError("it returned None. Return an S array or a skrf.Network.")
        if freq_hz is None:
            raise InputError(f"an array has no frequencies. {_NEEDS_FREQUENCIES}")
        return Response.checked(freq_hz, result, DEFAULT_Z0 if self.z0 is None else self.z0)


class _Options(ResultKeys):
    function: Any
    arguments: dict[str, Any] = {}  # noqa: RUF012 (pydantic copies defaults)
    z0: Any = None
    depends: Any = ()


def create(options: Mapping[str, Any], space: DesignSpace, folder: Path) -> Function:
    table = validated(_Options, options, "[simulator]")
    if shared := [name for name in table.arguments if name in space.names]:
        raise InputError(f"arguments: {shared[0]} is a parameter too. Remove one of the two.")
    arguments = {name: _argument(value) for name, value in table.arguments.items()}
    with located("z0"):
        z0 = None if table.z0 is None else _references(table.z0)
    with located("function"):
        given = table.function
        function = given if callable(given) else Script.find(str(given), folder)
        simulator = Function.checked(function, space, arguments, z0)
    with located("depends"):
        contents = [_contents(path) for path in existing_paths(table.depends, folder)]
    fingerprint = marked(simulator.fingerprint + "".join(contents), table.assumptions)
    return replace(simulator, fingerprint=fingerprint, assumptions=table.assumptions)


def load_function(target: str, folder: Path) -> Callable[..., Any]:
    """The function that "file.py:function" or "module:function" names. It can be pickled."""
    _loaded(script := Script.find(target, folder))
    return script


def _contents(path: Path) -> str:
    """A digest of a file, or of the files in a folder."""
    files = [path] if path.is_file() else sorted(filter(Path.is_file, path.rglob("*")))
    return digest([file.read_bytes() for file in files if "__pycache__" not in file.parts])


def _references(given: object) -> float | tuple[float, ...]:
    return tuple(map(_ohms, given)) if isinstance(given, list | tuple) else _ohms(given)


def _ohms(given: object) -> float:
    if (value := parse_quantity(given, "ohm").value) <= 0:
        raise InputError(f"{given!r} must be above 0.")
    return value


def _argument(given: object) -> object:
    """A quantity such as "35 um" in SI, and anything else as it is."""
    try:
        quantity = parse_quantity(given)
    except InputError:
        return given
    return quantity.value if quantity.unit.dimension else given


def _loaded(script: Script) -> Callable[..., object]:
    try:
        return script.load()
    except RootgridError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"{script.module} cannot be imported: {_describe(error)}") from error


def _label(function: object) -> str:
    """The function's name, with its file and line where it has them."""
    function = inspect.unwrap(getattr(function, "func", function))  # type: ignore[arg-type]
    name = getattr(function, "__name__", type(function).__name__)
    code = getattr(function, "__code__", None)
    return f"{name} ({Path(code.co_filename).name}, line {code.co_firstlineno})" if code else name


def _describe(error: BaseException) -> str:
    """An exception in one line, with the place in the user's code that it came from."""
    frames = traceback.extract_tb(error.__traceback__)
    foreign = (*LIBRARIES, str(Path(__file__).parent))
    places = [(f.filename, f.lineno) for f in frames if not f.filename.startswith(foreign)]
    cause = str(error)
    if isinstance(error, SyntaxError) and error.filename:
        places, cause = [(error.filename, error.lineno)], error.msg
    place = "{}, line {}: ".format(*places[-1]) if places else ""
    return f"{place}{type(error).__name__}: {cause}".rstrip(".: ") + "."


def _check_signature(function: Callable[..., object], label: str, names: list[str]) -> None:
    try:
        signature = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):
        return  # Compiled functions may not say what they take.
    taken = signature.parameters
    if not any(item.kind is item.VAR_KEYWORD for item in taken.values()):
        for name in names:
            if name not in taken:
                hint = suggestion(name, list(taken)[1:])
                raise InputError(f"{label} takes no argument {name}. {hint}")
    try:
        signature.bind(None, **dict.fromkeys(names))
    except TypeError as error:
        call = ", ".join(["freq_hz", *(f"{name}=..." for name in names)])
        raise InputError(f"{label} cannot be called as ({call}): {error}.") from None
