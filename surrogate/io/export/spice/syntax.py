"""Names, comments, sums and lines, written so that every SPICE reads them alike."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence

# Names of our own parameters start with this, and so no design parameter may.
PREFIX = "rg_"
LINE_WIDTH = 120

# Keywords, constants and functions of ngspice, LTspice or Xyce. "m" multiplies an instance.
RESERVED = frozenset(
    """
    abs acos acosh agauss akima and arccos arcsin arctan asin asinh atan atan2 atanh aunif bli boltz
    buf cbrt ceil cos cosh cubic db ddt ddx defined div echarge exp fabs false flat floor fmod freq
    gauss gmin gnd hertz hypot if img int inv kelvin limit ln log log10 m max mc min mod nint not or
    param params ph pi planck poly pow pwr pwrs rand random re ref round sdt sgn sign sin sinh
    spline sqr sqrt stp table tan tanh temp temper ternary_fcn time true unif uramp value vt
    white
    """.split()  # noqa: SIM905
)


def identifier(text: str) -> str:
    """The text in ASCII letters, digits and underscores. Greek letters are spelt out."""
    letters = "".join(map(_spelt, unicodedata.normalize("NFKD", text)))
    return re.sub("[^A-Za-z0-9_]+", "_", letters).strip("_")


def parameter_names(names: Sequence[str]) -> dict[str, str]:
    """A name for each parameter that SPICE, which ignores case, takes for nothing else."""
    stems = [identifier(name) for name in names]
    stems = [stem if re.match(f"(?!{PREFIX})[a-z]", stem, re.I) else f"x_{stem}" for stem in stems]
    folded = [stem.lower() for stem in stems]
    taken, result = set(folded), {}
    for name, stem, fold in zip(names, stems, folded, strict=True):
        result[name] = stem
        if fold in RESERVED or re.fullmatch(r"p\d+", fold) or folded.count(fold) > 1:
            number = next(k for k in range(1, 2 * len(names) + 1) if f"{fold}_{k}" not in taken)
            taken.add(f"{fold}_{number}")
            result[name] = f"{stem}_{number}"
    return result


def printable(text: str) -> str:
    """One line of ASCII. A backslash is escaped too, as it can join the next line to a comment."""
    text = re.sub("[\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}](?=[A-Za-z])", "u", text)
    return re.sub(r"[^ -\[\]-~]", lambda found: f"<U+{ord(found[0]):04X}>", text)


def weighted(coefficients: Iterable[float], terms: Iterable[str]) -> str:
    """The sum of each coefficient times its term, to the last bit. It is empty if it is 0."""
    products = (
        f"{c:+}" if term == "1" else f"{c:+}*{term}"
        for c, term in zip(coefficients, terms, strict=True)
        if c
    )
    return " ".join(products).removeprefix("+")


def product(factors: Iterable[str]) -> str:
    return "*".join(factor for factor in factors if factor != "1") or "1"


def step(expression: str) -> str:
    """1 if the expression is above 0, or else 0. The simulators share no conditional."""
    return f"max(0,sgn({expression}))"


def value(expression: str | float) -> str:
    """A number as it is, and anything else in braces."""
    text = str(expression)
    return text if re.fullmatch(r"-?[\d.]+(e[-+]\d+)?", text) else f"{{{text}}}"


def folded(line: str) -> Iterator[str]:
    """A long line, broken at spaces into continuation lines."""
    if len(line) <= LINE_WIDTH:
        yield line
        return
    for number, part in enumerate(re.findall(rf"(\S.{{0,{LINE_WIDTH - 3}}}|\S+)(?: |$)", line)):
        yield f"+ {part}" if number else part


def _spelt(character: str) -> str:
    name = unicodedata.name(character, "")
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", name):
        word = greek[2].replace("LAMDA", "LAMBDA")
        return word.lower() if greek[1] == "SMALL" else word.title()
    return "" if unicodedata.combining(character) else character
