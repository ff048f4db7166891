"""The sampling of a table of histories, from its time column or from the plan."""

from collections.abc import Callable

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv.io.readers.grid.table import Column, Table
from fieldinv.model.plan.settings import FileSettings

TIME = r"t|(elapsed |relative |sample )?time( ?stamp)?|temps|zeit|tiempo|tempo|tijd|tid"
"""The names of a time column."""

_FEWEST_SAMPLES = 8


def sample_times(table: Table, time: Column | None, section: FileSettings) -> Floats:
    """Each row's, s. A heading such as "ms" is its own unit."""
    if time:
        unit = time.name if units.dimension_of(time.name) == "time" else section.time_unit
        return table.si(time, "time", unit, "time_unit")
    if section.sample_rate is None:
        raise table.error(
            'expected a time column, or a line such as sample_rate = "5 kHz" under [file] in the plan'
        )
    return np.arange(len(table.lines)) / section.sample_rate


def even_sampling(times: Floats, error: Callable[[str, int], Exception]) -> tuple[float, float]:
    """The sample rate and the start of times (s) that are even but for their rounding.

    `error` makes what is raised for any others, from a message and a sample's index.
    """
    if len(times) < _FEWEST_SAMPLES:
        raise error(f"expected a history of at least {_FEWEST_SAMPLES} samples, got {len(times)}", 0)
    step = (times[-1] - times[0]) / (len(times) - 1)
    steps = np.diff(times)
    strays = np.abs(times - times[0] - step * np.arange(len(times)))
    # A lost row doubles a step; rounding changes one by less, and never adds up.
    if not (1e-12 < step < 1e12 and np.abs(steps - step).max() < 0.7 * step and strays.max() < 0.7 * step):
        usual = np.median(steps)
        index = int(np.argmax(np.abs(steps - usual))) + 1
        raise error(
            f"expected times that rise in even steps, got a step of {steps[index - 1]:.4g} s among steps of "
            f"{usual:.4g} s; is a row missing, or are the times rounded too much?",
            index,
        )
    return float(f"{1 / step:.12g}"), float(f"{times[0]:.12g}")
