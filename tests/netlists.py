"""Reading the coefficients of one patch back out of the digits of its netlist."""

import re

import numpy as np

from surrogate.io.export.circuit.elements import SENSE_GAIN
from surrogate.models.box import Box
from surrogate.models.patch import Patch
from surrogate.models.rational.basis import Basis

_PRODUCT = re.compile(r"([-+]?[\d.]+(?:e[-+]\d+)?)(?:\*([\w*]+))?")


def read_back(file, scale_hz):
    """The patch that a subcircuit with one bank realises.

    It is built from the values of the elements alone, and its ports are checked to share states.
    """
    text = file.read_text().replace("\n+ ", " ")
    terms = _terms(dict(re.findall(r"^\.param (\w+)=\{(.*)\}", text, re.M)), text)
    values = {
        (name[0], node, control): _polynomial(value, terms)
        for name, node, control, value in [
            *re.findall(r"^([RC]x\w+) (\w+) (0) (.*)", text, re.M),
            *re.findall(r"^(Cs\w+) (\w+)a (\w+)b (.*)", text, re.M),
            *re.findall(r"^(G\w+) 0 (\w+) (\w+) 0 (.*)", text, re.M),
        ]
    }
    ports = len(re.findall(r"^Rp\d", text, re.M))
    columns = [_column(values, j, ports, len(terms), scale_hz) for j in range(1, ports + 1)]
    basis, _, denominator = columns[0]
    assert all(np.array_equal(b.poles, basis.poles) for b, _, _ in columns)
    assert all(np.array_equal(d, denominator) for _, _, d in columns)
    exponents = np.array(list(terms.values()), dtype=np.intp)
    numerator = np.stack([column for _, column, _ in columns], axis=-1)
    return Patch(Box.whole(exponents.shape[1]), basis, exponents, numerator, denominator)


def _terms(parameters, text):
    """The exponents of each product of Chebyshev polynomials that a gain has, by its text."""
    axes = [name for name in parameters if name.startswith("rg_u")]
    named = {name: 1 * (np.array(axes) == name) for name in axes} | {"1": np.zeros(len(axes), int)}
    for name, formula in parameters.items():
        if found := re.fullmatch(r"2\*(\w+)\*(\w+) -(\w+)", formula):
            a, b, difference = (named[factor] for factor in found.groups())
            assert np.array_equal(difference, a - b)
            named[name] = a + b
    gains = " ".join(re.findall(r"^G[wy]\w+ 0 \w+ \w+ 0 (.*)", text, re.M))
    products = [product for _, product in _PRODUCT.findall(gains) if product]
    return {"": named["1"]} | {x: sum(named[factor] for factor in x.split("*")) for x in products}


def _polynomial(text, terms):
    found = {name: float(number) for number, name in _PRODUCT.findall(text)}
    assert set(found) <= set(terms)
    return np.array([found.get(name, 0.0) for name in terms])


def _column(values, j, ports, count, scale_hz):
    """The basis, N (T, size, P) and D (T, size) of the states that port j drives."""

    def gain(node, control):
        return values.get(("G", node, control), np.zeros(count))

    w = f"w1_{j}" if ("G", f"w1_{j}", f"u{j}") in values else f"u{j}"
    states = [node for kind, node, _ in values if kind == "C" and node.startswith(f"x1_{j}_")]
    states.sort(key=lambda node: int(node.rpartition("_")[2]))
    c, r = (np.array([values[kind, x, "0"][0] for x in states]) for kind in "CR")
    c = c * 2 * np.pi * scale_hz
    a = (np.array([[gain(x, y)[0] for y in states] for x in states]) - np.diag(1 / r)) / c[:, None]
    b = np.array([gain(x, w)[0] for x in states]) / c
    slopes = [node for kind, node, _ in values if (kind, node) == ("C", f"s1_{j}")]
    basis = Basis((np.diag(a) + 1j * np.triu(a, 1).sum(axis=1))[b != 0], scale_hz, bool(slopes))
    expected_a, unit_b = basis.realisation()
    assert np.array_equal(a, expected_a)
    driven = b[b != 0] / unit_b[b != 0]
    scale = np.concatenate([[1], driven, driven[basis.real_count :]])
    sensed = [SENSE_GAIN * values["C", x, x][0] * 2 * np.pi * scale_hz for x in slopes]
    outputs = [[gain(f"y{i}", x) for x in (w, *states, *slopes)] for i in range(1, ports + 1)]
    feedback = np.array([gain(f"w1_{j}", x) for x in (w, *states)]).T
    denominator = -feedback * scale
    denominator[0, 0] += 1
    return basis, np.transpose(outputs) * np.append(scale, sensed)[:, None], denominator
