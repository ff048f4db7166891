"""Loading or compiling the kernels before the first drop needs them."""

import gc
import threading
from importlib import import_module

from fieldinv._base.progress import Progress
from fieldinv.analysis import pipeline
from fieldinv.model.plan import Plan
from fieldinv.model.record import Basin, Record

_BASIN = Basin((6e-4, 2.9e-4, 1.5e-4, 1e-4, 6e-5), 40e3, offsets=(0.0, 0.3, 0.6, 0.9, 1.5))
_LAYERS = (
    {"name": "asphalt", "material": "asphalt", "thickness": "80 mm"},
    {"name": "base", "material": "granular", "thickness": "300 mm"},
    {"name": "subgrade", "material": "subgrade"},
)
"""Under thick asphalt, a basin's fit would not use the elements that compute stress dependence."""
_warm = threading.Event()


def warm_up(progress: Progress) -> None:
    """Fit a made-up basin, once in each run of the program. That takes every kernel of level layers."""
    if not _warm.is_set():
        import_module("fieldinv.analysis.station")
        pipeline.invert(Record(_BASIN, plate_radius=0.15), Plan(layer=_LAYERS), progress=progress)
        gc.freeze()  # searching the libraries just loaded for garbage would stall the screen
        _warm.set()
