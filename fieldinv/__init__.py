"""Pavement layer moduli with honest intervals.

The names in `__all__` are the public interface; every module and every other name is private.
Each is imported when it is first used, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fieldinv import model
from fieldinv._base.version import VERSION

if TYPE_CHECKING:
    from fieldinv._base.errors import Cancelled as Cancelled
    from fieldinv._base.errors import FieldinvError as FieldinvError
    from fieldinv._base.errors import StoreError as StoreError
    from fieldinv.analysis.pipeline import check as check
    from fieldinv.analysis.pipeline import invert as invert
    from fieldinv.analysis.prediction import predict as predict
    from fieldinv.inference.custom import Inference as Inference
    from fieldinv.inference.custom import infer as infer
    from fieldinv.inference.priors import Prior as Prior
    from fieldinv.inference.uncertainty import Uncertainty as Uncertainty
    from fieldinv.inference.uncertainty import noise_covariance as noise_covariance
    from fieldinv.io.exports import export as export
    from fieldinv.io.exports.exporting import Exported as Exported
    from fieldinv.io.exports.exporting import rows as rows
    from fieldinv.io.readers import read as read
    from fieldinv.io.report import save_figure as save_figure
    from fieldinv.io.report import write_report as write_report
    from fieldinv.io.report.figure import figure as figure
    from fieldinv.model.finding import Finding as Finding
    from fieldinv.model.lot import Lot as Lot
    from fieldinv.model.plan import Plan as Plan
    from fieldinv.model.plan import load_plan as load_plan
    from fieldinv.model.record import Basin as Basin
    from fieldinv.model.record import Channel as Channel
    from fieldinv.model.record import Readings as Readings
    from fieldinv.model.record import Record as Record
    from fieldinv.model.record import Site as Site
    from fieldinv.model.record import Traces as Traces
    from fieldinv.model.result import Check as Check
    from fieldinv.model.result import Estimate as Estimate
    from fieldinv.model.result import Judgement as Judgement
    from fieldinv.model.result import Result as Result
    from fieldinv.model.result import Slice as Slice
    from fieldinv.signals.shot_files import stack_files as stack_files
    from fieldinv.store import Calibration as Calibration
    from fieldinv.store import Decision as Decision
    from fieldinv.store import Entry as Entry
    from fieldinv.store import Sensor as Sensor
    from fieldinv.store import Station as Station
    from fieldinv.store import Survey as Survey
    from fieldinv.survey.batch import invert_all as invert_all
    from fieldinv.survey.scripting import UpdatingStore as Store  # noqa: F401
    from fieldinv.survey.scripting import invert_stored as invert_stored
    from fieldinv.survey.scripting import reanalyse as reanalyse
    from fieldinv.survey.update import Reanalysis as Reanalysis

_MODULES = {
    "_base.errors": ("Cancelled", "FieldinvError", "StoreError"),
    "io.exports.exporting": ("Exported", "export", "rows"),
    "io.readers": ("read",),
    "inference.custom": ("Inference", "infer"),
    "inference.priors": ("Prior",),
    "inference.uncertainty": ("Uncertainty", "noise_covariance"),
    "analysis.pipeline": ("check", "invert"),
    "model.plan": ("Plan", "load_plan"),
    "analysis.prediction": ("predict",),
    "survey.batch": ("invert_all",),
    "survey.update": ("Reanalysis",),
    "model.lot": ("Lot",),
    "model.finding": ("Finding",),
    "model.record": ("Basin", "Channel", "Readings", "Record", "Site", "Traces"),
    "io.report": ("save_figure", "write_report"),
    "io.report.figure": ("figure",),
    "model.result": ("Check", "Estimate", "Judgement", "Result", "Slice"),
    "signals.shot_files": ("stack_files",),
    "store": ("Calibration", "Decision", "Entry", "Sensor", "Station", "Survey"),
    "survey.scripting": ("Store", "invert_stored", "reanalyse"),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}

__version__ = VERSION
__all__ = sorted(_HOMES)


def _read_cores(*arguments: Any) -> Any:
    from fieldinv.io.readers.tables.cores import read_cores

    return read_cores(*arguments)


def _with_beneath(plan: Any) -> Any:
    from fieldinv.survey.beneath import with_beneath

    return with_beneath(plan)


model.read_cores, model.with_beneath = _read_cores, _with_beneath


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fieldinv' has no attribute {name!r}")
    return getattr(import_module(f"fieldinv.{_HOMES[name]}"), "UpdatingStore" if name == "Store" else name)


def __dir__() -> list[str]:
    return __all__
