"""What the app keeps between runs when it is told nothing: default survey files, and the chosen look."""

import json
import os
import sys
from contextlib import suppress
from pathlib import Path

from fieldinv._base.errors import StoreError
from fieldinv._base.output import user_folder
from fieldinv.store import Store
from fieldinv_tui.app.look import Look

_PRACTICE_FILES = 9


def default(simulated: bool) -> Path:
    return user_folder() / ("simulated.db" if simulated else "surveys.db")


def is_for_practice(store: Store) -> bool:
    """Of a default file."""
    return store.path != default(simulated=False)


def open_default(simulated: bool) -> Store:
    """Real records always go to one file. Practice goes on in another if a second copy holds the first."""
    spares = [
        user_folder() / f"simulated-{number}.db" for number in range(2, _PRACTICE_FILES + 1) if simulated
    ]
    with suppress(OSError):  # the store says what is wrong with its folder
        user_folder().mkdir(parents=True, exist_ok=True)
    refusals = []
    for path in (default(simulated), *spares):
        try:
            return Store(path, "survey")
        except StoreError as error:
            refusals.append(error)
    raise StoreError(f"{refusals[0]}. Or choose another survey file.")


def recall_look() -> Look:
    # Only the old Windows console lacks braille.
    look = Look(blocks=sys.platform == "win32" and "WT_SESSION" not in os.environ)
    with suppress(OSError, ValueError, KeyError, TypeError):
        kept = json.loads((user_folder() / "look.json").read_text(encoding="utf-8"))
        look = Look(bool(kept["night"]), "us" if kept["system"] == "us" else "metric", bool(kept["blocks"]))
    return look


def keep_look(look: Look) -> None:
    with suppress(OSError):
        user_folder().mkdir(parents=True, exist_ok=True)
        (user_folder() / "look.json").write_text(json.dumps(vars(look)), encoding="utf-8")
