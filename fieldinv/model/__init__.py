"""Records, results, layers and plans: what every other part of the library speaks in."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    from fieldinv.model.cores import Measurement

CoreReader: TypeAlias = Callable[[Path, Sequence[str], str | None, Any], "tuple[Measurement, ...]"]
"""Takes a file, the plan's layers, the unit of thickness where the file gives none, and `[file]`."""

with_beneath: Callable[[Any], Any]
"""Gives a plan the survey in its `[beneath]` file. It is set in the same way as `read_cores`."""

read_cores: CoreReader
"""A plan knows no file format. The package's root hands it this, so that a plan made from text, which no
loader has seen, still gets its cores.
"""
