"""Digests of values and of Python functions, equal from one process to the next."""

import dis
import hashlib
import os
import sysconfig
from collections import deque
from collections.abc import Iterator, Mapping, Set
from contextlib import suppress
from enum import Enum
from functools import partial
from numbers import Number
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

# Code whose file name starts with one of these is not the user's own.
LIBRARIES = (*map(sysconfig.get_path, ("stdlib", "purelib", "platlib")), "<frozen")

# Fields that a release lacked, by class. While unset they are left out, which keeps its digests.
_ADDED_FIELDS = {
    "surrogate.core.parameters.Parameter": ("log", "values", "series"),
    "surrogate.core.parameters.DesignSpace": ("constraints",),
    "surrogate.core.samples.Response": ("outputs",),
    "surrogate.models.model.Surrogate": ("axes", "outputs"),
}

_MUTATORS = {"add", "append", "extend", "insert", "setdefault", "update"}
_STORES = {"STORE_ATTR", "STORE_DEREF", "STORE_GLOBAL"}
_CONTAINERS = (list, dict, set, deque)


def digest(*values: object) -> str:
    """A short hash of data, or of a function with the values and helper functions that it reads.

    What a function itself writes to, such as a cache or a count of calls, is left out. So is the
    code of installed libraries, and the place where any code lies.
    """
    sha = hashlib.sha256()
    for token in _tokens(values, ()):
        sha.update(token if isinstance(token, bytes) else token.encode(errors="replace"))
        sha.update(b"\0")
    return sha.hexdigest()[:24]


def _tokens(value: Any, parents: tuple[int, ...]) -> Iterator[str | bytes]:
    if value is None or isinstance(
        value, str | bytes | Number | Enum | os.PathLike | range | slice
    ):
        yield repr(value)
    elif isinstance(value, np.ndarray | np.generic) and value.dtype != object:
        yield from (f"{value.dtype}{value.shape}", value.tobytes())
    elif id(value) not in parents:
        yield f"{type(value).__name__}("
        for part in _parts(value):
            yield from _tokens(part, (*parents, id(value)))
        yield ")"


def _parts(value: Any) -> list[Any]:
    """The values that make up a value."""
    match value:
        case list() | tuple() | deque():
            return list(value)
        case Mapping():
            return sorted(value.items(), key=lambda item: str(item[0]))
        case Set():
            return sorted(map(digest, value))
        case CodeType():
            return [value.co_code, value.co_names, value.co_consts]
        case partial():
            return [value.func, value.args, value.keywords]
        case FunctionType() if not value.__code__.co_filename.startswith(LIBRARIES):
            return _function_parts(value)
        case MethodType():
            return [value.__func__, value.__self__]
        case FunctionType() | ModuleType():
            return [value.__name__, getattr(value, "__wrapped__", None)]
        case type():
            return [value.__name__, _methods(value)]
    return _object_parts(value)


def _function_parts(function: FunctionType) -> list[Any]:
    code = function.__code__
    steps = list(_instructions(code))
    used = {step.argval for step in steps if isinstance(step.argval, str)} - {"__file__"}
    scope = function.__globals__ | _closure(function)
    read = _inputs({name: scope[name] for name in used & scope.keys()}, steps)
    members = {
        f"{name}.{member}": vars(module)[member]
        for name, module in read.items()
        if isinstance(module, ModuleType) and _is_users(module)
        for member in used & vars(module).keys()
    }
    return [code, function.__defaults__, function.__kwdefaults__, read, members]


def _object_parts(value: object) -> list[Any]:
    methods = _methods(type(value))
    state = getattr(value, "__dict__", {})
    added = _ADDED_FIELDS.get(f"{type(value).__module__}.{type(value).__name__}", ())
    state = {name: item for name, item in state.items() if name not in added or item}
    if not methods and not hasattr(type(value), "__dataclass_fields__"):
        # A library's object may hold anything, such as a logger's handlers: keep to its data.
        data = {k: v for k, v in state.items() if isinstance(v, np.ndarray | Number | str)}
        return [getattr(value, "__name__", None), state.get("__wrapped__"), data]
    called = [method for name, method in methods.items() if not name.endswith("init__")]
    steps = [step for method in called for step in _instructions(method.__code__)]
    return [methods, _inputs(state, steps)]


def _methods(kind: type) -> dict[str, FunctionType]:
    """The methods that the user wrote, which leaves out those that dataclasses generate."""
    return {
        name: method
        for base in reversed(kind.__mro__)
        for name, method in vars(base).items()
        if isinstance(method, FunctionType)
        and not method.__code__.co_filename.startswith(LIBRARIES)
    }


def _is_users(module: ModuleType) -> bool:
    file = getattr(module, "__file__", None)
    return bool(file) and not str(file).startswith(LIBRARIES)


def _closure(function: FunctionType) -> dict[str, object]:
    values = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not assigned yet
            values[name] = cell.cell_contents
    return values


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _inputs(values: Mapping[str, Any], steps: list[dis.Instruction]) -> dict[str, Any]:
    """The values that the code does not assign, append to, or set an item of."""
    written = {step.argval for step in steps if step.opname in _STORES}
    containers = [name for name, value in values.items() if isinstance(value, _CONTAINERS)]
    for step, second, third in zip(steps, steps[1:], steps[2:], strict=False):
        # `name.append(x)`, `name[index] = x`, or `name[index] += x`, which copies the two.
        grows = second.opname in ("LOAD_ATTR", "LOAD_METHOD") and second.argval in _MUTATORS
        is_set = third.opname == "STORE_SUBSCR" or (third.opname, third.arg) == ("COPY", 2)
        if (grows or is_set) and step.argval in containers:
            written.add(step.argval)
    return {name: value for name, value in values.items() if name not in written}
