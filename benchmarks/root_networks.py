"""Generated networks of the kinds that users fit, each from its physics in closed form."""

from pathlib import Path

import numpy as np

from surrogate.core.arrays import Complexes, Reals
from surrogate.core.representation import to_s
from surrogate.core.samples import Response
from surrogate.models.rational.root import RootModel

LIGHT = 299_792_458.0


def _from_abcd(freq_hz: Reals, abcd: Complexes) -> Response:
    (a, b), (c, d) = abcd.transpose(1, 2, 0) * np.array([[1, 1 / 50], [50, 1]])[..., None]
    through = np.full(len(a), 2)
    s = np.array([[a + b - c - d, through], [through, -a + b - c + d]]) / (a + b + c + d)
    return Response.checked(freq_hz, s.transpose(2, 0, 1))


def _series(z: Complexes) -> Complexes:
    return np.eye(2) + z[:, None, None] * np.array([[0, 1], [0, 0]])


def _shunt(y: Complexes) -> Complexes:
    return _series(y).mT


def _line(freq_hz: Reals, ohms: float, delay_s: float, skin: float = 0.0) -> Complexes:
    """A line that loses `skin` nepers at 1 GHz."""
    angle = 2j * np.pi * freq_hz * delay_s + skin * np.sqrt(2j * freq_hz / 1e9)
    rows = [[np.cosh(angle), ohms * np.sinh(angle)], [np.sinh(angle) / ohms, np.cosh(angle)]]
    return np.array(rows).transpose(2, 0, 1)


def cable(metres: float = 2.0) -> Response:
    freq_hz = np.linspace(1e6, 6e9, 1601)
    launch = _shunt(2j * np.pi * freq_hz * 0.1e-12)
    line = _line(freq_hz, 51.5, metres / (0.7 * LIGHT), 0.06 * metres)
    return _from_abcd(freq_hz, launch @ line @ launch)


def connector() -> Response:
    freq_hz = np.linspace(0, 40e9, 801)
    abcd = _line(freq_hz, 50, 30e-12)
    for ohms, delay_s in [(42, 12e-12), (63, 25e-12), (47, 40e-12), (55, 8e-12)]:
        abcd = abcd @ _line(freq_hz, ohms, delay_s, 1e-3)
    return _from_abcd(freq_hz, abcd)


def wire_bond() -> Response:
    """Lossless: two pads and a wire."""
    freq_hz = np.linspace(0, 50e9, 251)
    pad = _shunt(2j * np.pi * freq_hz * 40e-15)
    return _from_abcd(freq_hz, pad @ _line(freq_hz, 180, 4e-12) @ pad)


def ferrite() -> Response:
    """A bead whose permeability has a Cole-Cole relaxation."""
    freq_hz = np.geomspace(1e3, 3e9, 301)
    s = 2j * np.pi * freq_hz
    z = 0.05 + s * 2e-6 / (1 + (s / (2 * np.pi * 40e6)) ** 0.85)
    return _from_abcd(freq_hz, _series(1 / (1 / z + s * 0.6e-12)))


def shorted_stub() -> Response:
    """Totally reflecting."""
    freq_hz = np.linspace(1e8, 10e9, 201)
    z = 1j * 80 * np.tan(2 * np.pi * freq_hz * 0.21e-9)
    return Response.checked(freq_hz, (z - 50) / (z + 50))


def power_planes() -> Response:
    """Three ports on a pair of planes with two decoupling capacitors, at 0.1 ohm."""
    freq_hz = np.geomspace(1e3, 2e9, 500)
    s, size, gap = 2j * np.pi * freq_hz[:, None], np.array([0.12, 0.08]), 1e-4
    places = np.array([[0.1, 0.2], [0.8, 0.7], [0.45, 0.9], [0.2, 0.3], [0.7, 0.5]])
    modes = np.indices((12, 12)).reshape(2, -1).T
    shapes = (np.cos(np.pi * modes * places[:, None]) * np.where(modes, 2**0.5, 1)).prod(axis=2)
    capacitance = 8.854e-12 * 4.2 * size.prod() / gap
    squares = ((np.pi * modes / size) ** 2).sum(axis=1) * size.prod()
    modal = 1 / (s * capacitance + squares / (s * 1.257e-6 * gap + 1e-3 + 2e-7 * np.sqrt(s)))
    z = np.einsum("pm,km,qm->kpq", shapes, modal, shapes)
    loads = (
        np.array([5e-3, 20e-3]) + s * np.array([1e-9, 0.4e-9]) + 1 / (s * np.array([1e-4, 1e-6]))
    )
    y = np.linalg.inv(z)
    y[:, [3, 4], [3, 4]] += 1 / loads
    return Response.checked(freq_hz, to_s(np.linalg.inv(y)[:, :3, :3] / 0.1, "Z"), 0.1)


def package(pins: int = 14, top_hz: float = 30e9, points: int = 400) -> Response:
    """Lossless coupled leads of unequal length, each with a pad and a bond wire: 2 ports a pin."""
    freq_hz = np.linspace(top_hz / points, top_hz, points)
    s, index = 2j * np.pi * freq_hz[:, None, None], np.arange(pins)
    apart, eye = np.abs(index[:, None] - index), np.eye(pins)
    length = np.sqrt(1 + 0.9 * np.abs(np.linspace(-1, 0.9, pins)))
    scale = np.outer(length, length)
    lead, wire = 0.11e-9 * scale * 0.4**apart, 0.5e-9 * 0.2**apart
    capacitance = 22e-15 * scale * (1.5 * eye - 0.25 * (apart == 1))

    def section(z: Complexes, y: Complexes) -> Complexes:
        return np.block([[eye + z @ y, z], [y, eye + 0 * z]])

    abcd = np.linalg.matrix_power(section(s * lead / 50, s * capacitance * 50), 12)
    abcd = abcd @ section(s * wire / 50, s * 60e-15 * eye * 50)
    (a, b), (c, d) = (np.split(half, 2, axis=2) for half in np.split(abcd, 2, axis=1))
    ones = eye + 0 * a
    outgoing, incident = (
        np.block([[ones, -a - b], [-ones, -c - d]]),
        np.block([[-ones, a - b], [-ones, c - d]]),
    )
    return Response.checked(freq_hz, np.linalg.solve(outgoing, incident))


def noisy(response: Response, rms: float, seed: int = 0) -> Response:
    noise = np.random.default_rng(seed).normal(size=(*response.s.shape, 2)) @ [1, 1j]
    return Response(response.freq_hz, response.s + rms / np.sqrt(2) * noise, response.z0)


def cavity(q: float = 2000.0) -> RootModel:
    """S of a two-port cavity: the modes of a box, two of them 0.4% apart, with loaded Q about q."""
    omega = np.array([1.02, 1.475, 1.481, 1.87, 2.21, 2.64]) / 3
    angles = np.array([0.5, 2.2, 0.9, -0.7, 1.2, 2.6])
    coupling = np.sqrt(0.8 * omega / q) * np.array([np.cos(angles), np.sin(angles)])
    # Temporal coupled modes, each a real oscillator that loses a fifth of its energy to the walls.
    damping = coupling.T @ coupling + np.diag(0.2 * omega / q)
    a = np.block([[-damping, -np.diag(omega)], [np.diag(omega), np.zeros((6, 6))]])
    ports = np.hstack([coupling, np.zeros((2, 6))])
    poles, shapes = np.linalg.eig(a)
    residues = 2 * np.einsum("ik,kj->kij", ports @ shapes, np.linalg.solve(shapes, ports.T))
    return RootModel.from_residues(poles, residues, -np.eye(2)[None], 3e9)


def pulse_response(root: RootModel, step_s: float, count: int, top_hz: float) -> Reals:
    """Columns time, a, and b_ij for a Gaussian pulse that is 20 dB down at `top_hz`, exactly."""
    from scipy.special import erfc

    basis = root.basis
    width = np.sqrt(2 * np.log(10)) / (2 * np.pi * top_hz)
    t = np.arange(count)[:, None] * step_s - 7 * width
    p = 2 * np.pi * basis.scale_hz * basis.all_poles
    tails = np.exp(p * t + (p * width) ** 2 / 2) * erfc(-(t / width + p * width) / np.sqrt(2))
    states = 2 * np.pi * basis.scale_hz * width * np.sqrt(np.pi / 2) * tails
    drive = np.exp(-((t / width) ** 2) / 2)
    flat = root.residues.reshape(basis.order, -1)
    return np.hstack([t - t[0], drive, (states @ flat).real + drive * root.coefficients[0].ravel()])


def write_ringing(path: Path, root: RootModel, share: float) -> Reals:
    """Write a two-port's pulse responses, for a share of the time in which they fall by 60 dB."""
    top_hz = root.basis.scale_hz
    decay_s = np.log(1e3) / (2 * np.pi * top_hz * -root.basis.poles.real.max())
    table = pulse_response(root, 1 / (8 * top_hz), int(share * decay_s * 8 * top_hz), top_hz)
    header = "time,a1,b1_1,b1_2,b2_1,b2_2,a2"
    np.savetxt(path, np.hstack([table, table[:, 1:2]]), "%.7e", ",", header=header, comments="")
    return table


def fourier_ratio(table: Reals, freq_hz: Reals) -> Complexes:
    """S as the ratio of the Fourier transforms of a two-port's pulse responses and their pulse."""
    spectra = np.exp(-2j * np.pi * np.outer(freq_hz, table[:, 0])) @ table[:, 1:]
    return np.asarray(spectra[:, 1:] / spectra[:, :1]).reshape(-1, 2, 2)


KINDS = {
    "cable, 2 m": cable,
    "cable, 0.3 m, noise 1e-3": lambda: noisy(cable(0.3), 1e-3),
    "connector": connector,
    "wire bond, lossless": wire_bond,
    "ferrite bead": ferrite,
    "shorted stub, lossless": shorted_stub,
    "power planes": power_planes,
}
