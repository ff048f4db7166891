"""What a laptop may do to a survey: fall asleep, or keep its file where SQLite cannot lock it."""

import ctypes
import os
import re
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

_UNTIL_FURTHER_NOTICE, _SYSTEM, _DISPLAY = 0x80000000, 0x1, 0x2


def kernel32() -> Any:
    """Windows's own library; None on other systems."""
    libraries = getattr(ctypes, "windll", None)
    return libraries.kernel32 if libraries else None


class StayAwake:
    """Windows holds the request for as long as the thread that made it lives, so it has one of its own.

    The screen is kept on too, since many laptops go to sleep as soon as it is off.
    """

    def __init__(self) -> None:
        self.granted = False
        self._closing = threading.Event()
        asked = threading.Event()
        self._thread = threading.Thread(target=self._hold, args=[asked], name="stay awake", daemon=True)
        self._thread.start()
        asked.wait()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _hold(self, asked: threading.Event) -> None:
        try:
            self.granted = _request(_UNTIL_FURTHER_NOTICE | _SYSTEM | _DISPLAY)
        finally:
            asked.set()
        if self.granted:
            self._closing.wait()
            _request(_UNTIL_FURTHER_NOTICE)


def _request(state: int) -> bool:
    windows = kernel32()
    return bool(windows and windows.SetThreadExecutionState(ctypes.c_uint32(state)))


_SERVICES = {
    "OneDrive": r"OneDrive( - .+|-.+)?",
    "Dropbox": r"Dropbox( \(.+\))?",
    "Google Drive": r"Google ?Drive(-.+)?|My Drive|Shared drives",
    "iCloud": r"iCloud ?Drive|Mobile Documents",
    "Box": r"Box( Sync)?",
    "Nextcloud": r"Nextcloud|ownCloud",
}
"""By the name of their top folder."""
_MARKERS = {".dropbox.cache": "Dropbox", ".stfolder": "Syncthing"}
_ONEDRIVE_VARIABLES = ("OneDrive", "OneDriveCommercial", "OneDriveConsumer")
_REMOTE_DRIVE = 4
_NETWORK_SYSTEMS = re.compile(r"nfs\d?|cifs|smb\w*|afs|davfs|fuse\.(sshfs|rclone|gvfsd-fuse)")
_MOUNTS = Path("/proc/self/mounts")


def folder_warning(survey_file: Path) -> str:
    """What to tell someone who is about to survey into a file; empty if its folder is sound."""
    folder = survey_file.resolve().parent
    if _is_on_the_network(folder):
        danger = "is on a network drive, where a lost connection can damage it"
    elif service := _synchroniser(folder):
        danger = f"is in a folder that {service} synchronises, which can lock or damage it while it is in use"
    else:
        return ""
    return (
        f"{survey_file} {danger}. Survey into a plain folder on this computer, "
        "and put copies there with `fieldinv backup`."
    )


def _synchroniser(folder: Path) -> str | None:
    if any(folder.is_relative_to(root) for name in _ONEDRIVE_VARIABLES if (root := os.environ.get(name))):
        return "OneDrive"
    for each in (folder, *folder.parents):
        for service, pattern in _SERVICES.items():
            if re.fullmatch(pattern, each.name):
                return service
        for marker, service in _MARKERS.items():
            with suppress(OSError):
                if (each / marker).exists():
                    return service
    return None


def _is_on_the_network(folder: Path) -> bool:
    if windows := kernel32():
        return bool(windows.GetDriveTypeW(folder.anchor) == _REMOTE_DRIVE or folder.drive.startswith("\\\\"))
    try:
        lines = _MOUNTS.read_text(encoding="utf-8", errors="replace").splitlines()
    except OSError:
        return False
    mounts = {place.replace("\\040", " "): system for _, place, system, *_ in map(str.split, lines)}
    system = next((mounts[str(each)] for each in (folder, *folder.parents) if str(each) in mounts), "")
    return bool(_NETWORK_SYSTEMS.fullmatch(system))
