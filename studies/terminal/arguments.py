"""Reading the words of a command line."""

from surrogate.core.errors import InputError


def assignments(texts: list[str] | None) -> dict[str, str]:
    """The names and values of arguments such as W=346um."""
    values: dict[str, str] = {}
    for text in texts or []:
        name, equals, value = text.rpartition("=")
        if not (name and equals) or name in values:
            cause = f"{name} is given twice" if name in values else "write it like W=346um"
            raise InputError(f"{text!r} cannot be used: {cause}.")
        values[name] = value
    return values
