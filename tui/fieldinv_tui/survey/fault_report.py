"""The file that `fieldinv doctor` writes, and that the simulator replays: a zip of plain parts."""

import json
import zlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv._base.log import log_file
from fieldinv._base.output import replacing
from fieldinv_drivers.errors import RigError
from fieldinv_drivers.rig import Rig, parse_rig
from fieldinv_hil_sim.bench import Recording
from fieldinv_hil_sim.fault_names import OF_THE_STREAM

_FORMAT = 1


def write_report(
    path: Path, findings: Mapping[str, Any], rig_text: str, recording: Recording | None, overwrite: bool
) -> None:
    with (
        replacing(path, overwrite) as stream,
        ZipFile(stream, "w", ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        archive.writestr("findings.json", json.dumps(findings, indent=1))
        if rig_text:
            archive.writestr("rig.toml", rig_text)
        if log := log_file():
            with suppress(OSError):
                archive.writestr("fieldinv.log", log.read_bytes())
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
