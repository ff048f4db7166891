"""The file that `fieldinv doctor` writes, and that the simulator replays: a zip of plain parts."""

import json
import os
import re
import sys
import zlib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from textwrap import fill
from typing import Any
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

import numpy as np
import tomli_w

from fieldinv._base.arrays import Floats
from fieldinv._base.log import log_file
from fieldinv._base.output import replacing
from fieldinv.model.plan.reading import parse_toml
from fieldinv_drivers.errors import RigError
from fieldinv_drivers.rig import Rig, parse_rig
from fieldinv_hil_sim.bench import Recording
from fieldinv_hil_sim.fault_names import OF_THE_STREAM

_FORMAT = 1
CONTENTS = (
    "It holds these findings, the rig's settings with its serial numbers, this run's log and the raw volts. "
    "It holds no survey, no comment of yours and no folder's name."
)
_PARTS = """
findings.json   each check, as it was printed
rig.toml        the rig file, without its comments
fieldinv.log    what was logged during this run
stream.json     the sample rate, the modules, and any break in the stream
*.npy           each channel's volts, at rest and around each impact

A part is missing if the run did not get so far. To replay it: fieldinv doctor --rig THIS.zip
"""
_PATH = re.compile(
    r"""(?:\[path\]|(?<![^\s"'(=])(?:[A-Za-z]:[\\/]|\\\\|~/|/(?!dev/tty)(?=\S)))[^\s"'),:]*(?<!\.)"""
)


def without_paths(text: str, known: Iterable[Path]) -> str:
    """Folders tell of users and clients. Only `known` paths are found if they are relative or have spaces.

    The name of a Python file stays, for the sake of a traceback.
    """
    folders = [Path.cwd(), Path(sys.prefix), Path(__file__).parents[3], Path(os.path.expanduser("~"))]  # noqa: PTH111, since it never raises
    given = [*known, *filter(None, [log_file()])]
    paths = [*folders, *given, *(each for path in given for each in path.resolve().parents)]
    for path in sorted({str(each) for each in paths if each.name}, key=len, reverse=True):
        text = re.sub(rf"(?<![\w/]){re.escape(path)}(?!\w)", "[path]", text)
    return _PATH.sub(lambda found: "[path]" + "".join(re.findall(r"[\\/]\w+\.py$", found[0])), text)


def write_report(
    path: Path,
    findings: Mapping[str, Any],
    rig_text: str,
    log: str,
    recording: Recording | None,
    known: Sequence[Path],
    overwrite: bool,
) -> None:
    """`known` are the paths that the run was given, none of which is written."""

    def cleaned(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: cleaned(each) for key, each in value.items()}
        if isinstance(value, list):
            return [cleaned(each) for each in value]
        return without_paths(value, known) if isinstance(value, str) else value

    with (
        replacing(path, overwrite) as stream,
        ZipFile(stream, "w", ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        archive.writestr("README.txt", f"`fieldinv doctor` wrote this file.\n{fill(CONTENTS)}\n{_PARTS}")
        archive.writestr("findings.json", json.dumps(cleaned(findings), indent=1))
        if rig_text:
            archive.writestr("rig.toml", tomli_w.dumps(cleaned(parse_toml(rig_text, "the rig", RigError))))
        archive.writestr("fieldinv.log", cleaned(log))
        if recording is None:
            return
        impacts = {f"impact-{number}.npy": volts for number, volts in enumerate(recording.impacts, 1)}
        described = {
            "format": _FORMAT,
            "sample_rate": recording.rate,
            "modules": recording.modules,
            "impacts": list(impacts),
            "fault": recording.fault,
        }
        archive.writestr("stream.json", json.dumps(described, indent=1))
        for name, volts in {"rest.npy": recording.rest, **impacts}.items():
            with archive.open(name, "w") as part:
                np.save(part, volts)


def read_report(path: Path) -> tuple[Rig, str, Recording]:
    """The rig, its text, and its stream."""
    try:
        with ZipFile(path) as archive:
            if "findings.json" in archive.namelist() and "stream.json" not in archive.namelist():
                raise RigError(
                    f"{path} holds no stream to replay: its device never sent one. Read its findings.json"
                )
            described = json.loads(archive.read("stream.json"))
            if described["format"] != _FORMAT:
                raise RigError(f"{path} was written by a newer fieldinv; upgrade to replay it")
            toml = archive.read("rig.toml").decode()
            rig = parse_rig(toml, f"{path}: rig.toml")
            rest, *impacts = (_volts(archive, name, rig) for name in ["rest.npy", *described["impacts"]])
            rate, fault = float(described["sample_rate"]), described["fault"]
            if not rest.size or not 0 < rate < 1e7 or fault not in (None, *OF_THE_STREAM):
                raise ValueError(described)
            return rig, toml, Recording(rate, rest, tuple(impacts), dict(described["modules"]), fault)
    except OSError as error:
        raise RigError(f"{path}: cannot be read ({error.strerror or error})") from error
    except (BadZipFile, EOFError, LookupError, TypeError, ValueError, zlib.error) as error:
        raise RigError(f"{path} is damaged, or is not a file that `fieldinv doctor` wrote") from error


def _volts(archive: ZipFile, name: str, rig: Rig) -> Floats:
    with archive.open(name) as part:
        volts = np.load(part, allow_pickle=False).astype(float)
    if volts.ndim != 2 or len(volts) != len(rig.channels) or not np.isfinite(volts).all():
        raise ValueError(name)
    return volts
