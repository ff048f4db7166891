"""What the faults of sensors and of the crew do to an impact."""

from dataclasses import replace

import numpy as np

from fieldinv_hil_sim.impacts import Impact

_SECOND_HIT = 0.6
_OVERDRIVE = 2.0


def with_second_hit(impact: Impact) -> Impact:
    delay = max(1.6 * impact.duration, 0.004)
    return replace(impact, repeats=(*impact.repeats, (delay, _SECOND_HIT * impact.repeats[0][1])))


def rocking(laplace: np.ndarray, duration: float) -> np.ndarray:
    """How a sensor that stands on a stone follows the road: it rings at about the pulse's own frequency."""
    resonance = 2 * np.pi * 1.2 / duration
    return resonance**2 / (laplace**2 + 0.06 * resonance * laplace + resonance**2)


def faulty_row(rows: list[int]) -> int:
    """Which of an impact's channels, its load first, a fault strikes: the third sensor if there is one."""
    return rows[min(3, len(rows) - 1)]


def miswire(volts: np.ndarray, fault: str | None, rows: list[int], limits: np.ndarray) -> None:
    """Do to the channels' volts what a broken, reversed or misplaced cable or a wrong gain would."""
    row = faulty_row(rows)
    if fault == "dead":
        volts[row] = 0
    elif fault == "reversed":
        volts[row] *= -1
    elif fault == "clipped":
        volts[row] *= _OVERDRIVE * limits[row] / np.abs(volts[row]).max()
    elif fault == "swapped":
        other = rows[5] if len(rows) > 5 else rows[rows.index(row) - 1]
        volts[[row, other]] = volts[[other, row]]
    elif fault == "no-trigger":
        volts[rows[0]] = 0
