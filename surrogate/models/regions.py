"""Patches and blends as arrays for the model file, checked on their way back in."""

import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from surrogate.core.arrays import Reals
from surrogate.models.blend import Blend
from surrogate.models.box import Box
from surrogate.models.patch import Patch
from surrogate.models.rational.basis import Basis
from surrogate.models.rational.root import RootModel
from surrogate.models.tiling import Region

Arrays: TypeAlias = dict[str, Any]

# Well above any fitted degree; beyond it a damaged exponent would only exhaust the memory.
MAX_DEGREE = 32


def pack_region(region: Region, key: str, arrays: Arrays) -> dict[str, Any]:
    """Add a region's arrays under names that start with `key`, and return its metadata."""
    arrays[f"{key}_box"] = np.array([region.box.low, region.box.high])
    if isinstance(region, Patch):
        arrays[f"{key}_exponents"] = region.exponents
        arrays[f"{key}_numerator"] = region.numerator
        arrays[f"{key}_denominator"] = region.denominator
        return {"kind": "patch", "basis": _pack_basis(region.basis, key, arrays)}
    arrays[f"{key}_nodes"] = region.nodes
    bases = []
    for m, root in enumerate(region.roots):
        arrays[f"{key}_root{m}_coefficients"] = root.coefficients
        bases.append(_pack_basis(root.basis, f"{key}_root{m}", arrays))
    return {"kind": region.kernel, "bases": bases}


def unpack_region(
    entry: Mapping[str, Any], key: str, arrays: Arrays, dimensions: int, ports: int
) -> Region:
    """The inverse of `pack_region`. Anything inconsistent raises `ValueError`."""
    box = Box(*real_array(arrays, f"{key}_box", (2, dimensions)))
    if entry["kind"] == "patch":
        basis = _unpack_basis(entry["basis"], key, arrays)
        exponents = real_array(arrays, f"{key}_exponents", (-1, dimensions))
        terms = len(exponents)
        if not terms or not np.isin(exponents, range(MAX_DEGREE + 1)).all():
            raise ValueError(f"{key}_exponents are not degrees from 0 to {MAX_DEGREE}")
        numerator = real_array(arrays, f"{key}_numerator", (terms, basis.size, ports, ports))
        denominator = real_array(arrays, f"{key}_denominator", (terms, basis.order + 1))
        return Patch(box, basis, exponents.astype(np.intp), numerator, denominator)
    roots = []
    for m, description in enumerate(entry["bases"]):
        basis = _unpack_basis(description, f"{key}_root{m}", arrays)
        shape = (basis.size, ports, ports)
        roots.append(RootModel(basis, real_array(arrays, f"{key}_root{m}_coefficients", shape)))
    nodes = real_array(arrays, f"{key}_nodes", (len(roots), dimensions))
    blend = Blend(box, nodes, tuple(roots), entry["kind"])
    if not roots or len({root.basis.scale_hz for root in roots}) > 1:
        raise ValueError(f"the roots of {key} are missing, or differ in frequency scale")
    if entry["kind"] != "shepard" and not (entry["kind"] == "multilinear" and _is_grid(blend)):
        raise ValueError(f"{key} is neither a patch, a full grid nor a Shepard blend")
    return blend


def real_array(arrays: Arrays, name: str, shape: tuple[int, ...]) -> Reals:
    """A finite real array of this shape, in which -1 stands for any length."""
    array = arrays[name]
    fits = array.ndim == len(shape) and all(
        wanted in (-1, length) for wanted, length in zip(shape, array.shape, strict=True)
    )
    if not (fits and array.dtype.kind in "fiu" and np.isfinite(array).all()):
        raise ValueError(f"{name} is not a finite real array of shape {shape}")
    return np.asarray(array, dtype=float)


def _is_grid(blend: Blend) -> bool:
    counts = [len(line) for line in blend.lines]
    distinct = len(np.unique(blend.nodes, axis=0))
    return min(counts, default=2) > 1 and distinct == len(blend.nodes) == math.prod(counts)


def _pack_basis(basis: Basis, key: str, arrays: Arrays) -> dict[str, Any]:
    arrays[f"{key}_poles"] = np.column_stack([basis.poles.real, basis.poles.imag])
    return {"scale_hz": float(basis.scale_hz), "proportional": bool(basis.proportional)}


def _unpack_basis(entry: Mapping[str, Any], key: str, arrays: Arrays) -> Basis:
    real, imaginary = real_array(arrays, f"{key}_poles", (-1, 2)).T
    basis = Basis(real + 1j * imaginary, float(entry["scale_hz"]), bool(entry["proportional"]))
    in_order = (imaginary[basis.real_count :] > 0).all()
    if not ((real < 0).all() and in_order and 0 < basis.scale_hz < math.inf):
        raise ValueError(f"{key}_poles are not stable poles, real ones first")
    return basis
