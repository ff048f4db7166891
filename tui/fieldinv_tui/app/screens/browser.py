"""Choosing a file from a folder."""

import os
import string
import sys
from collections.abc import Callable
from pathlib import Path
from typing import ClassVar

from rich.text import Text

from fieldinv._base.errors import FieldinvError
from fieldinv_tui.app import typed, words
from fieldinv_tui.app.screens.dialogs import TEXT_WIDTH, Action, Words
from fieldinv_tui.app.screens.finder import Finder

_MOST_LISTED = 500
"""A longer list is slow to draw, and is narrowed by typing in any case."""


class FileBrowser(Finder[Path]):
    """Lists a folder. What is typed is a part of a name in it, or a path that leads elsewhere."""

    ASKS = "Type part of a name, or a path"
    _last_folder: ClassVar[dict[Path, Path]] = {}
    """Where a file was last chosen, by the folder in which the app was started."""

    def __init__(
        self,
        heading: str,
        submit: Callable[[Path], Action | None],
        suffix: str = "",
        may_be_new: bool = False,
    ) -> None:
        """`submit` is as a form's. Files that lack the `suffix` are listed only once their name is typed."""
        super().__init__(heading)
        self._submit, self._suffix, self._may_be_new = submit, suffix, may_be_new
        self._folder = self._last_folder.get(Path.cwd(), Path.cwd())

    def matches(self, text: str) -> list[tuple[Text, Path]]:
        room = TEXT_WIDTH - len(self.heading) - 7
        self.query_one("#heading", Words).show(f"{self.heading}, from {words.file_name(self._folder, room)}")
        if not text:
            return [*self._ways_out(), *self._entries(self._folder, "")]
        try:
            path = Path(os.path.normpath(self._folder / typed.path(text)))
        except ValueError:
            return []
        if _is_folder(path):
            return [(Text(f"{words.file_name(path, TEXT_WIDTH - 1)}{os.sep}", "bold"), path)]
        found = self._entries(path.parent, path.name)
        if os.path.lexists(path):
            return [(Text(words.line(path.name)), path), *(each for each in found if each[1] != path)]
        if self._may_be_new:
            new = path if path.suffix else path.with_name(path.name + self._suffix)
            found += [] if os.path.lexists(new) else [(Text(f"A new file, {words.line(new.name)}"), new)]
        return found

    def take(self, item: Path) -> None:
        if _is_folder(item):
            self._folder = item
            self.start_afresh()
            return
        try:
            then = self._submit(item)
        except (ValueError, FieldinvError) as error:
            self.complain(str(error))
            return
        self._last_folder[Path.cwd()] = item.parent
        self.shut(then)

    def _ways_out(self) -> list[tuple[Text, Path]]:
        if self._folder.parent != self._folder:
            return [(Text(f"..{os.sep}  (the folder above)", "bold"), self._folder.parent)]
        drives = (f"{letter}:\\" for letter in string.ascii_uppercase if sys.platform == "win32")
        return [(Text(drive, "bold"), Path(drive)) for drive in drives if _is_folder(Path(drive))]

    def _entries(self, folder: Path, part: str) -> list[tuple[Text, Path]]:
        """Folders first. A folder that cannot be read lists nothing."""
        try:
            names = [each.name for each in folder.iterdir() if part.casefold() in each.name.casefold()]
        except (OSError, ValueError):
            return []
        shown = [(not _is_folder(folder / name), name) for name in names if not name.startswith(".")]
        wanted = [each for each in shown if not each[0] or each[1].lower().endswith(self._suffix)]
        wanted.sort(key=lambda each: (each[0], each[1].casefold()))
        return [
            (Text(words.line(name)) if is_file else Text(words.line(name) + os.sep, "bold"), folder / name)
            for is_file, name in wanted[:_MOST_LISTED]
        ]


def _is_folder(path: Path) -> bool:
    try:
        return path.is_dir()
    except OSError:  # it may not be looked at, or its name is too long
        return False
