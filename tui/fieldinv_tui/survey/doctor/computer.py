"""Whether this computer can run a survey."""

import os
import platform
import shutil
import sqlite3
import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing
from importlib import import_module, metadata
from math import pi
from pathlib import Path

from fieldinv._base.errors import FieldinvError
from fieldinv.model.result import Check
from fieldinv.survey.field.unattended import Watching
from fieldinv_drivers.errors import DeviceError
from fieldinv_drivers.rig import Rig
from fieldinv_tui.survey.laptop import StayAwake, folder_warning

_LIBRARIES = {"numpy": "numpy", "scipy": "scipy.linalg", "numba": "fieldinv._base.jit", "grpcio": "grpc"}
"""The packages with compiled parts, and a module that loads each."""
_LEAST_SPACE, _AMPLE_SPACE = 100e6, 2e9
_KERNEL_TOLERANCE = 0.002


def examine_computer(
    rig: Rig | None, simulated: bool, survey_file: Path, watching: Watching
) -> Iterator[Check]:
    yield (loaded := libraries())
    yield driver(rig, simulated)
    yield disk(survey_file)
    yield sleep()
    if loaded.status == "pass":
        yield kernels(watching)


def libraries() -> Check:
    for package, module in _LIBRARIES.items():
        try:
            import_module(module)
        except FieldinvError as error:
            return Check("libraries", "fail", str(error))
        except (ImportError, OSError) as error:
            cause = str(error).strip().partition("\n")[0]
            advice = f"Install it again: pip install --force-reinstall {package}"
            return Check("libraries", "fail", f"The package {package} cannot be loaded ({cause}). {advice}")
    versions = ", ".join(f"{package} {metadata.version(package)}" for package in _LIBRARIES)
    system = f"Python {platform.python_version()} on {sys.platform}"
    return Check("libraries", "pass", f"{system}, SQLite {sqlite3.sqlite_version}, {versions}.")


def driver(rig: Rig | None, simulated: bool) -> Check:
    if rig and rig.device.driver == "dataq":
        return Check("driver", "pass", "A DATAQ unit needs only a serial port, and no driver of its own.")
    try:
        from fieldinv_drivers.ni.connection import driver_version

        version = driver_version(None if simulated or rig is None else rig.device.server)
    except (DeviceError, ImportError) as error:
        if simulated:
            return Check("driver", "pass", "NI-DAQmx is not installed. Only a real NI device needs it.")
        return Check("driver", "fail" if rig else "warn", str(error))
    return Check("driver", "pass", f"NI-DAQmx {version}.")


def disk(survey_file: Path) -> Check:
    folder = next(each for each in survey_file.resolve().parents if each.is_dir())
    try:
        free = shutil.disk_usage(folder).free
        with tempfile.TemporaryFile(dir=folder) as trial:
            trial.write(bytes(1 << 16))
            trial.flush()
            os.fsync(trial.fileno())
    except OSError as error:
        advice = "Free some space, allow writing there, or name another file with --db"
        return Check("disk", "fail", f"Nothing can be stored in {folder} ({error.strerror}). {advice}.")
    space = f"{free / 1e9:.2f} GB are free in {folder}."
    if free < _AMPLE_SPACE:
        return Check("disk", "fail" if free < _LEAST_SPACE else "warn", f"Only {space} Free some space.")
    if danger := folder_warning(survey_file):
        return Check("disk", "warn", danger)
    return Check("disk", "pass", space)


def sleep() -> Check:
    with closing(StayAwake()) as awake:
        if awake.granted:
            return Check(
                "sleep", "pass", "The computer is kept awake while a rig is connected. Leave its lid open."
            )
    return Check("sleep", "warn", "fieldinv cannot keep this computer awake. Switch sleep off for a survey.")


def kernels(watching: Watching) -> Check:
    """Compile or load the kernels, and compare a half-space's deflection with Boussinesq's."""
    from fieldinv._base.jit import kernels_are_kept, watch_loading
    from fieldinv.forward.response import static_basin
    from fieldinv.model.layers import Layer, as_table
    from fieldinv_tui.survey.warming import warm_up

    modulus, poisson, radius = 100e6, 0.35, 0.15
    with watching() as progress, watch_loading(progress):
        (found,) = static_basin(as_table([Layer(modulus, poisson=poisson)]), radius, [0.0])
        warm_up(progress)
    error = abs(found / (2 * (1 - poisson**2) / (pi * radius * modulus)) - 1)
    if not error < _KERNEL_TOLERANCE:
        said = f"The wave kernels miss Boussinesq's deflection by {error:.1%}. Do not survey; report it."
        return Check("kernels", "fail", said)
    if not kernels_are_kept():
        advice = "Set NUMBA_CACHE_DIR to a folder that you may write to."
        return Check(
            "kernels", "warn", f"No folder can keep the wave kernels, so each run compiles them. {advice}"
        )
    return Check("kernels", "pass", "The fitting code is compiled, and gets a textbook deflection right.")
