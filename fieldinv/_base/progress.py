"""How long work reports on itself and is stopped."""

from collections.abc import Callable
from typing import TypeAlias

Progress: TypeAlias = Callable[[str, float], None]
"""Called often with the stage and the fraction of it done. It stops the work by raising `Cancelled`."""

COMPILING = "Compiling the wave kernels for this computer; this happens once and takes 10 to 30 s"


def silent(stage: str, fraction: float) -> None:
    """Report nothing and never cancel."""
