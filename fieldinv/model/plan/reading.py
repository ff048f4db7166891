"""TOML files as people save them, and one plain message for the first mistake in one."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from fieldinv._base import arguments
from fieldinv._base.errors import FieldinvError
from fieldinv._base.output import note_input
from fieldinv._base.text import decode
from fieldinv.model.plan.fields import folded

Model = TypeVar("Model", bound=BaseModel)

_MOST_BYTES = 1_000_000
_TYPOGRAPHY = str.maketrans({"\u201c": '"', "\u201d": '"', "\u2018": "'", "\u2019": "'", "\u00a0": " "})
_GROUPED_COUNT = re.compile(r"""(?im)^[^#\n]{0,200}?(traffic *= *["']?[1-9]\d{0,2}\.\d{3})["']? *($|[#,}])""")
_EXPECTED = {
    "tuple_type": "a list in [brackets], or [[tables]] with doubled brackets",
    "model_type": "a table",
    "string_type": "text in quotes",
}


def read_toml(path: str | PathLike[str], failure: type[FieldinvError]) -> dict[str, Any]:
    """A file's tables. Whatever is wrong with it is raised as a `failure`."""
    try:
        with arguments.path(path).open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise failure(f"{path}: cannot be read: {error.strerror}") from None
    if len(content) > _MOST_BYTES:
        raise failure(f"{path}: expected a small TOML file, got more than {_MOST_BYTES:,} bytes")
    note_input(arguments.path(path))
    if count := _GROUPED_COUNT.search(text := decode(content)):  # TOML would take 12.000 for twelve
        raise failure(f"{path}: {count[1]}: the point may mark thousands; write the count without it")
    return parse_toml(text, str(path), failure)


def parse_toml(text: str, source: str, failure: type[FieldinvError]) -> dict[str, Any]:
    """Raises a `failure` that names the `source` and the mistake."""
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:  # word processors curl quotes and harden spaces
            return tomllib.loads(text.translate(_TYPOGRAPHY))
    except (ValueError, RecursionError) as error:
        raise failure(
            f'{source}: not valid TOML: {error}. Expected lines such as thickness = "150 mm", '
            "with text and units in quotes and a point for decimals"
        ) from None


def validated(
    model: type[Model], written: Mapping[str, Any], source: str, failure: type[FieldinvError]
) -> Model:
    """The tables as a model, or a `failure` that says which key is wrong."""
    with explained(written, source, failure):
        return model.model_validate(dict(written))


@contextmanager
def explained(written: Mapping[str, Any], source: str, failure: type[FieldinvError]) -> Iterator[None]:
    """Raise the first mistake that pydantic finds in these tables as a `failure`, in plain words."""
    try:
        yield
    except ValidationError as error:
        first = error.errors()[0]
        if first["type"] == "value_error":
            problem = str(first["ctx"]["error"])
        elif first["type"] == "too_long":
            problem = f"expected at most {first['ctx']['max_length']:,}, got {len(first['input']):,}"
        elif first["type"] == "missing":
            problem = "expected more values" if isinstance(first["loc"][-1], int) else "is missing"
        else:
            wanted = _EXPECTED.get(first["type"]) or first["msg"].removeprefix("Input should be ")
            problem = f"expected {wanted}, got {first['input']!r:.80}"
        raise failure(": ".join(filter(None, [source, _place(first["loc"], written), problem]))) from None


def _place(path: tuple[int | str, ...], written: Any) -> str:
    """Turn ("layer", 1, "modulus") into "layer 2 (base).modulus"."""
    place = ""
    for step in path:
        if isinstance(step, int):
            written = written[step] if isinstance(written, list | tuple) and step < len(written) else None
            named = isinstance(written, dict) and written.get("name")
            place += f" {step + 1}" + (f" ({written['name']})" if named else "")
        elif isinstance(written, Mapping):
            written = folded(written).get(step)
            place += f".{step}"
    return place.lstrip(".")
