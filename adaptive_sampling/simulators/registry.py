"""Finding the backend that a [simulator] table names."""

from collections.abc import Mapping
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from adaptive_sampling.simulators.protocol import Simulator
from adaptive_sampling.simulators.tables import choice, respelled, respelled_keys
from surrogate.core.errors import InputError, RootgridError
from surrogate.core.parameters import DesignSpace

PLUGIN_GROUP = "rootgrid.simulators"

# The module of each, which has a `create` function and is imported when it is asked for.
BUILT_IN = {
    "python": "python",
    "files": "files",
    "command": "command",
    "manual": "manual",
    "microstrip": "structures.microstrip",
    "coupled_microstrip": "structures.coupled_microstrip",
    "wires": "structures.wires",
    "rlgc": "structures.rlgc",
    "cascade": "structures.cascade",
}


def kinds() -> tuple[str, ...]:
    """The names of the built-in backends, then those of installed plug-ins."""
    return (*BUILT_IN, *sorted(entry_points(group=PLUGIN_GROUP).names - set(BUILT_IN)))


def create_simulator(table: Mapping[str, Any], space: DesignSpace, folder: Path) -> Simulator:
    """The simulator that a table describes. Its paths are relative to `folder`."""
    options = respelled_keys(table, ["kind"])
    kind = respelled(options.pop("kind", None), BUILT_IN)
    if isinstance(kind, str) and kind in BUILT_IN:
        backend = import_module(f"{__package__}.{BUILT_IN[kind]}")
        simulator: Simulator = backend.create(options, space, folder)
        return simulator
    return _from_plugin(choice("kind", kind, kinds()), options, space, folder)


def _from_plugin(kind: str, options: dict[str, Any], space: DesignSpace, folder: Path) -> Simulator:
    entry = entry_points(group=PLUGIN_GROUP)[kind]
    plugin = f"the plug-in {kind} ({entry.value})"
    try:
        simulator = entry.load()(options, space, folder)
    except RootgridError:
        raise
    except Exception as error:
        raise InputError(f"{plugin} failed: {type(error).__name__}: {error}") from error
    if not isinstance(simulator, Simulator):
        raise InputError(f"{plugin} must return an object with `simulate` and `fingerprint`.")
    return simulator
