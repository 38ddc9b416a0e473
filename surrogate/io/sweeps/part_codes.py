"""Values coded in the names of a family of parts: `1N0`, `10N`, `R10`, `4R7`, `4k7`, `2p2`.

The letter is both the decimal point and the multiplier (IEC 60062). Makers add that R is the point
in uH for an inductor and in pF for a capacitor, and that `471` is 47 with one zero.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

_SEPARATOR = re.compile(r"([-_/= ])")
_CODE = re.compile(r"(\d{1,3})([pnumkPNUKMR])(\d{0,2})|()(R)(\d\d)")
# In a part number the code has three characters, and the next is often the tolerance.
_PART_NUMBER = re.compile(r"(?=.*[A-Z]{2})(?=.*\d)[A-Z\d]*[A-Z]")
_THREE_DIGITS = re.compile(r"(\d\d)()(\d)(?=[FGJKMZ])")
_PREFIXES = {"P": "p", "N": "n", "U": "u", "K": "k"}
_R_PREFIXES = {"H": "u", "F": "p"}
_UNITS_OF_WORDS = {
    "H": r"l\d?|ind\w*|coil|choke",
    "F": r"c\d?|cap\w*",
    "ohm": r"r\d?|res|resist\w*",
}
# The preferred values of IEC 60063, in which parts are made.
_E24 = {10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30}
_E24 |= {33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91}


@dataclass(frozen=True)
class _Code:
    """The digits on each side of the letter, and the rest of the word. `471` has no letter."""

    whole: str
    letter: str
    fraction: str
    tail: str

    @property
    def number(self) -> str:
        if not self.letter:
            return self.whole + "0" * int(self.fraction)
        return f"{self.whole or 0}.{self.fraction or 0}"

    @property
    def length(self) -> int:
        return len(self.whole + self.letter + self.fraction)

    @property
    def is_inner(self) -> bool:
        return bool(self.whole and self.letter and self.fraction)

    @property
    def is_preferred(self) -> bool:
        digits = self.number.replace(".", "").strip("0")
        return int(digits.ljust(2, "0")) in _E24

    def spelled(self, unit: str) -> str:
        if self.letter in ("R", ""):
            return self.number + _R_PREFIXES.get(unit, "") + unit
        return self.number + _PREFIXES.get(self.letter, self.letter) + unit


def spelled_out(stems: Sequence[str]) -> list[str]:
    """The names, with a code that all have in one place written as a quantity: `L_2.2nH`."""
    rows = [_SEPARATOR.split(stem) for stem in stems]
    for place in range(0, min(map(len, rows), default=0), 2):
        words = [row[place] for row in rows]
        before, separator = rows[0][place - 2 : place] if place else ("", "")
        if separator == "=" or len(set(words)) > 1:
            for row, word in zip(rows, _decoded(words, before) or words, strict=True):
                row[place] = word
    return ["".join(row) for row in rows]


def _decoded(words: list[str], before: str) -> list[str] | None:
    """The words with their codes spelled out, if exactly one place in them holds a code."""
    found = []
    for start in range(len(words[0])):
        head = words[0][:start]
        if not all(word.startswith(head) for word in words):
            break
        codes = [code for word in words if (code := _code(word, start))]
        if len(codes) < len(words) or (head and len({code.number for code in codes}) == 1):
            continue
        label = head or before
        unit = _unit(codes, label)
        if _is_family(codes, head, label, unit):
            # A part number's own digits and letters name no parameter.
            lead = "_" if _PART_NUMBER.fullmatch(head) else head
            found.append([lead + _spelled(code, codes, unit) for code in codes])
    return found[0] if len(found) == 1 else None


def _spelled(code: _Code, codes: list[_Code], unit: str) -> str:
    return code.number if _p_is_a_point(codes, unit) else code.spelled(unit)


def _code(word: str, start: int) -> _Code | None:
    found = _THREE_DIGITS.match(word, start) if _PART_NUMBER.fullmatch(word[:start]) else None
    found = found or _CODE.match(word, start)
    if not found or re.match(r"[\d.,]", word[start - 1 : start]):
        return None
    whole, letter, fraction = (group for group in found.groups() if group is not None)
    tail = word[found.end() :]
    # Any other ending is a unit of its own, as in 1p5mm, or more of the number.
    ending = "[FH]?" if letter.islower() else r"(?:[A-Z][A-Z\d]*)?"
    return _Code(whole, letter, fraction, tail) if re.fullmatch(ending, tail) else None


def _unit(codes: list[_Code], label: str) -> str:
    """H, F or ohm, by the codes' own unit, the word before them, or their letters. Or else ""."""
    letters = {code.letter for code in codes}
    if stated := {code.tail for code in codes if code.letter.islower() and code.tail}:
        return min(stated)
    # L_1p5 may be a length of 1.5, and R_1u5 a radius of 1.5 um.
    may_be_length = label != "C" and len(label) <= 2 and letters <= set("pu")
    if _unit_of_word(label) and not may_be_length:
        return _unit_of_word(label)
    if any(code.letter in ("p", "P") for code in codes) and not _only_inner_p(codes):
        return "F"
    if "N" in letters:
        return "H"
    plain_r = any(code.letter == "R" and not code.fraction for code in codes)
    return "ohm" if plain_r or ("R" in letters and letters & set("kKM")) else ""


def _unit_of_word(label: str) -> str:
    units = (unit for unit, words in _UNITS_OF_WORDS.items() if re.fullmatch(words, label.lower()))
    return next(units, "")


def _only_inner_p(codes: list[_Code]) -> bool:
    return all(code.letter in ("p", "P") and code.is_inner for code in codes)


def _p_is_a_point(codes: list[_Code], unit: str) -> bool:
    return not unit and _only_inner_p(codes)


def _is_family(codes: list[_Code], head: str, label: str, unit: str) -> bool:
    """Whether these are codes, and not two parameters as in `L2N3`, or a unit as in `F_10N`."""
    letters = {code.letter for code in codes}
    preferred = all(code.is_preferred for code in codes)
    in_part_number = bool(_PART_NUMBER.fullmatch(head)) and all(c.length == 3 for c in codes)
    if "" in letters:
        usual = all(code.is_preferred for code in codes if not code.letter)
        return in_part_number and usual and letters <= {"", "R"}
    if "m" in letters and not unit:
        return False
    if _p_is_a_point(codes, unit):
        return preferred and not head
    inner = [code.is_inner for code in codes]
    if not any(inner):
        closed = any(code.whole for code in codes) and letters <= {"N", "R"}
        other_quantity = label.isalpha() and not _unit_of_word(label)
        return closed and (in_part_number or (preferred and not other_quantity))
    if in_part_number or not head or not all(inner):
        return True
    return preferred and len({code.number for code in codes}) > 2
