"""All that is typed or seen in a terminal: the app and the commands. Only `acquire` is public.

It is here because the `fieldinv` package itself knows no device.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fieldinv_tui.survey.scripted import acquire

__all__ = ["acquire"]


def __getattr__(name: str) -> Any:
    if name != "acquire":
        raise AttributeError(f"module 'fieldinv_tui' has no attribute {name!r}")
    # The drivers are slow to import, and most commands need none.
    from fieldinv_tui.survey.scripted import acquire

    return acquire
