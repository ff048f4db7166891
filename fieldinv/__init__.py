"""Pavement layer moduli with honest intervals.

The names in `__all__` are the public interface; every module and every other name is private.
Each is imported when it is first used, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fieldinv.version import VERSION

if TYPE_CHECKING:
    from fieldinv.errors import Cancelled as Cancelled
    from fieldinv.errors import FieldinvError as FieldinvError
    from fieldinv.exports import export as export
    from fieldinv.formats import read as read
    from fieldinv.inference.custom import Inference as Inference
    from fieldinv.inference.custom import infer as infer
    from fieldinv.inference.priors import Prior as Prior
    from fieldinv.inference.uncertainty import Uncertainty as Uncertainty
    from fieldinv.inference.uncertainty import noise_covariance as noise_covariance
    from fieldinv.pipeline import check as check
    from fieldinv.pipeline import invert as invert
    from fieldinv.pipeline import invert_stored as invert_stored
    from fieldinv.plan import Plan as Plan
    from fieldinv.plan import load_plan as load_plan
    from fieldinv.prediction import predict as predict
    from fieldinv.reanalysis import reanalyse as reanalyse
    from fieldinv.record import Basin as Basin
    from fieldinv.record import Channel as Channel
    from fieldinv.record import Record as Record
    from fieldinv.record import Traces as Traces
    from fieldinv.report import save_figure as save_figure
    from fieldinv.report import write_report as write_report
    from fieldinv.result import Result as Result
    from fieldinv.signals.shot_files import stack_files as stack_files
    from fieldinv.store import Store as Store

_MODULES = {
    "errors": ("Cancelled", "FieldinvError"),
    "exports": ("export",),
    "formats": ("read",),
    "inference.custom": ("Inference", "infer"),
    "inference.priors": ("Prior",),
    "inference.uncertainty": ("Uncertainty", "noise_covariance"),
    "pipeline": ("check", "invert", "invert_stored"),
    "plan": ("Plan", "load_plan"),
    "prediction": ("predict",),
    "reanalysis": ("reanalyse",),
    "record": ("Basin", "Channel", "Record", "Traces"),
    "report": ("save_figure", "write_report"),
    "result": ("Result",),
    "signals.shot_files": ("stack_files",),
    "store": ("Store",),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}

__version__ = VERSION
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fieldinv' has no attribute {name!r}")
    return getattr(import_module(f"fieldinv.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
