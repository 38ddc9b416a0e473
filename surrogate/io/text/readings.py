"""What every format's reader returns, and the steps that they share in making it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal, TypeAlias

import numpy as np

from surrogate.core.arrays import Complexes, Integers, Reals
from surrogate.core.errors import InputError
from surrogate.core.limits import MAX_FILE_BYTES, MAX_FREQUENCIES, check_limit
from surrogate.core.representation import port_scale, to_s
from surrogate.core.samples import Response
from surrogate.core.units import format_si

Kind: TypeAlias = Literal["S", "Y", "Z", "G", "H"]

FREQUENCY_POWERS = {"hz": 0, "khz": 3, "mhz": 6, "ghz": 9, "thz": 12}
DEFAULT_OHMS = 50.0

# Two printings of one value, to six digits or more, differ by less than this.
SAME_VALUE = 1e-6
# No device has 240 dB of gain, and instruments write 9.91e37 where they have no value.
ABSURD_S = 1e12

# Each port of a hybrid matrix gives the voltage from the current, 1, or the reverse, -1.
_HYBRID_SIGNS = {"G": (-1, 1), "H": (1, -1)}


class NotNetworkData(InputError):
    """A file of some other kind, as opposed to a damaged one. A folder may hold such files."""


@dataclass(frozen=True, eq=False)
class Reading:
    """One network in a file.

    Attributes:
        variables: the design variables that the file states for it, as they were written.
        notes: sentences on what reading it converted, assumed or left out.
        commented: the values in its plain comments, which need not be design variables.
        missing: the entries that were not measured, and that no assumption filled in.
    """

    response: Response
    variables: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    commented: Mapping[str, str] = field(default_factory=dict)
    missing: tuple[str, ...] = ()


def in_hertz(values: Reals, unit: str) -> Reals:
    """Frequencies in Hz. Decimal makes 2.2 GHz the very same float as 2.2e9."""
    check_limit(len(values), MAX_FREQUENCIES, "frequencies")
    power = FREQUENCY_POWERS[unit.lower()]
    return np.array([float(Decimal(repr(value)).scaleb(power)) for value in values.tolist()])


def from_pairs(first: Reals, second: Reals, form: str) -> Complexes:
    """Complex values from "RI", "MA" or "DB" pairs, with angles in degrees."""
    if form == "RI":
        return np.stack([first, second], axis=-1).view(complex)[..., 0]
    with np.errstate(all="ignore"):
        size = 10 ** (first / 20) if form == "DB" else first
        return np.asarray(size * np.exp(1j * np.radians(second)), dtype=complex)


def check_size(rows: int, ports: int) -> None:
    """Refuse matrices that a few columns of data would swell beyond the limit for a file."""
    check_limit(rows * ports**2 * np.dtype(complex).itemsize, MAX_FILE_BYTES, "bytes as matrices")


def normalised(matrices: Complexes, kind: Kind, z0: Reals) -> Complexes:
    """Matrices in siemens and ohms, (K, P, P), in units of the references."""
    if kind == "S":
        return matrices
    scale = port_scale(z0, kind) if kind in ("Y", "Z") else z0 ** (_port_signs(kind, len(z0)) / 2)
    with np.errstate(all="ignore"):
        return np.asarray(matrices / np.outer(scale, scale))


def _port_signs(kind: Kind, ports: int) -> Integers:
    if ports != 2:
        raise InputError(f"{kind} parameters are those of a two-port, but this is a {ports}-port.")
    return np.array(_HYBRID_SIGNS[kind])


def _to_s(h: Complexes, kind: Kind) -> Complexes:
    """With the port signs D, a hybrid h maps a - D b to a + D b, so S = D (h + 1)^-1 (h - 1)."""
    if kind in ("S", "Y", "Z"):
        return to_s(h, kind)
    return _port_signs(kind, h.shape[-1])[:, None] * to_s(h, "Z")


def scattering(h: Complexes, kind: Kind, lines: Integers) -> Complexes:
    """S from normalised matrices, (K, P, P), that start on the given lines, (K,)."""
    finite = np.isfinite(h).all(axis=(1, 2))
    if not finite.all():
        raise InputError(f"line {lines[finite.argmin()]}: this row has an infinite value.")
    try:
        s = _to_s(h, kind)
    except np.linalg.LinAlgError:
        line = lines[np.abs(np.linalg.det(np.eye(h.shape[-1]) + h)).argmin()]
        raise InputError(f"line {line}: this {kind} matrix makes S infinite.") from None
    sizes = np.abs(s).max(axis=(1, 2))
    if not sizes.max() < ABSURD_S:
        k = int(sizes.argmax())
        raise InputError(f"line {lines[k]}: this row has |S| = {sizes[k]:.3g}, which is no value.")
    return s


def at_real_references(
    s: Complexes, impedances: Complexes, z0: Reals, waves: str, notes: list[str]
) -> tuple[Complexes, Reals]:
    """S and its references, given port impedances (K, P): kept if real and fixed, or else `z0`."""
    if not (np.isfinite(impedances) & (impedances != 0) & (impedances.real >= 0)).all():
        raise InputError("a port impedance is zero, negative or infinite. Export S at 50 ohm.")
    fixed = impedances[0].real
    if np.allclose(impedances, fixed, rtol=SAME_VALUE, atol=0):
        return s, np.where(np.isclose(fixed, z0, rtol=SAME_VALUE, atol=0), z0, fixed)
    from skrf.network import renormalize_s

    taken = f", as {waves} waves," if impedances.imag.any() else ""
    notes.append(f"S was renormalised from the file's port impedances{taken} to {ohms(z0)}.")
    return renormalize_s(s, impedances, np.tile(z0, (len(s), 1)), "power", waves), z0


def in_order(
    freq_hz: Reals, s: Complexes, z0: Reals, lines: Integers, notes: list[str]
) -> Response:
    """The response with its rows sorted by frequency, and those that say the same thing merged."""
    usable = np.isfinite(freq_hz) & (freq_hz >= 0)
    if not usable.all():
        raise InputError(f"line {lines[usable.argmin()]}: the frequency is negative or infinite.")
    if (np.diff(freq_hz) < 0).any():
        notes.append("Rows were out of order, and were sorted by frequency.")
        order = np.argsort(freq_hz, kind="stable")
        freq_hz, s, lines = freq_hz[order], s[order], lines[order]
    repeats = np.flatnonzero(np.diff(freq_hz) == 0) + 1
    differ = np.abs(s[repeats] - s[repeats - 1]).max(axis=(1, 2)) > SAME_VALUE
    if differ.any():
        k = repeats[differ.argmax()]
        raise InputError(
            f"line {lines[k]}: {format_si(freq_hz[k], 'Hz', 10)} is also on line {lines[k - 1]}, "
            "with other values. Delete the row that is wrong."
        )
    if repeats.size:
        notes.append("Rows that were repeated were read once.")
        freq_hz, s = np.delete(freq_hz, repeats), np.delete(s, repeats, axis=0)
    return Response.checked(freq_hz, s, z0)


def ohms(z0: Reals) -> str:
    """Port references as text."""
    return listed(f"{value:g}" for value in (z0[:1] if (z0 == z0[0]).all() else z0)) + " ohm"


def listed(names: Iterable[str], most: int = 6) -> str:
    """Names as a phrase such as "a, b and c", of which only the first few are spelled out."""
    items = list(names)
    if len(items) > most:
        items[most - 1 :] = [f"{len(items) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
