"""Checking the tables of a project file, with messages that name the table and the key."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from surrogate.core.errors import InputError, suggestion

Model = TypeVar("Model", bound=BaseModel)
Word = TypeVar("Word")

# pydantic's kinds of error, in the words of TOML.
_NEEDED = {
    "bool": "true or false",
    "dict": "a table",
    "float": "a number",
    "int": "a whole number",
    "list": "a list",
    "model": "a table",
    "string": "text in quotes",
    "tuple": "a list",
}


def as_whole(given: object) -> object:
    """The integer that 300, "300", 3e2 or "3e2" stands for, and anything else as it is."""
    if isinstance(given, str):
        with suppress(ValueError):
            return int(given)
    if isinstance(given, str | float):
        with suppress(ValueError):
            if float(given).is_integer():
                return int(float(given))
    return given


Whole = Annotated[int, BeforeValidator(as_whole)]


class Table(BaseModel):
    """A table that has no keys but its fields."""

    model_config = ConfigDict(extra="forbid", frozen=True)


def validated(model: type[Model], table: object, where: str) -> Model:
    """The table as a model. `where` opens the message of an error, as in "[simulator]"."""
    if isinstance(table, Mapping):
        with located(where):
            table = respelled_keys(table, model.model_fields)
    try:
        return model.model_validate(table)
    except ValidationError as failure:
        # A mistyped key is also a missing one, and the first fact is the more useful.
        error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        raise InputError(f"{where}: {_explain(model, error)}") from None


def check_keys(table: Mapping[str, object], known: Iterable[str]) -> None:
    """Refuse a key that is not among those known."""
    names = list(known)
    for key in table:
        if key not in names:
            raise InputError(f"{key} is not a known key. {suggestion(str(key), names)}")


def respelled(word: Word, known: Iterable[str]) -> Word | str:
    """The known word that differs from this one only in case, if there is just one."""
    alike = [name for name in known if name.casefold() == str(word).casefold()]
    return alike[0] if len(alike) == 1 else word


def respelled_keys(table: Mapping[str, Any], known: Collection[str]) -> dict[str, Any]:
    """The table with its known keys in their usual case."""
    found: dict[str, Any] = {}
    for key, value in table.items():
        if (name := respelled(key, known)) in found:
            raise InputError(f"{name} is given twice, in different letter case. Remove one.")
        found[name] = value
    return found


def with_known_keys(table: Mapping[str, Any], known: Collection[str]) -> dict[str, Any]:
    """The table with its keys in their usual case. Any other key is refused."""
    found = respelled_keys(table, known)
    check_keys(found, known)
    return found


def choice(key: str, given: object, known: Sequence[str]) -> str:
    """The value of a key that takes one of a few words."""
    if given is None:
        raise InputError(f"{key} is missing. Choose from {', '.join(known)}.")
    if given not in known:
        raise InputError(f"{key} = {given!r} is not known. {suggestion(str(given), known)}")
    return str(given)


@contextmanager
def located(where: object) -> Iterator[None]:
    """Open the message of any `InputError` with a place, unless it opens so already."""
    try:
        yield
    except InputError as error:
        if str(error).startswith((f"{where}:", f"{where} ", f"{where},")):
            raise
        raise InputError(f"{where}: {error}") from None


def _explain(model: type[BaseModel], error: Mapping[str, Any]) -> str:
    key, siblings = _follow(model, error["loc"])
    family, _, fault = error["type"].partition("_")
    subject = f"{key} = {error['input']!r}" if key else repr(error["input"])
    match error["type"]:
        case "extra_forbidden":
            return f"{key} is not a known key. {suggestion(str(error['loc'][-1]), siblings)}"
        case "missing":
            return f"{key} is missing."
        case "value_error":
            return f"{key}: {error['ctx']['error']}".removeprefix(": ")
        case "literal_error":
            choices = error["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
            return f"{subject} is not known. {suggestion(str(error['input']), choices)}"
    if family in _NEEDED and fault in ("type", "parsing", "from_float"):
        return f"{subject} must be {_NEEDED[family]}."
    return f"{subject}: {error['msg']}."


def _follow(model: type[BaseModel], path: Iterable[str | int]) -> tuple[str, list[str]]:
    """The dotted key at the end of a path, and the keys allowed in the table that holds it."""
    key, siblings = "", list[str]()
    annotation: Any = model
    for step in path:
        fields = {
            field.alias or name: field.annotation
            for inner in _models(annotation)
            for name, field in inner.model_fields.items()
        }
        if isinstance(step, int):
            key += f"[{step + 1}]"
        elif step in fields or not _is_union_label(step, annotation):
            key += f".{step}"
            siblings, annotation = list(fields), fields.get(step, annotation)
    return key.removeprefix("."), siblings


def _models(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for inner in get_args(annotation) for model in _models(inner)]


def _is_union_label(step: str, annotation: Any) -> bool:
    """Whether a step is pydantic's name for one branch of a union, and so no key of the user's."""
    names = [getattr(inner, "__name__", "") for inner in get_args(annotation)]
    return (
        "[" in step or step in names or any(_is_union_label(step, a) for a in get_args(annotation))
    )
