"""The colours of heat maps."""

import numpy as np
from numpy.typing import NDArray

from fieldinv._base.arrays import Floats
from fieldinv.model.panels import HeatMap
from fieldinv_tui.app.look import Look

# Few levels, so that neighbouring cells share a style and the terminal has less to read.
_LEVELS = 17
_STOPS = {
    (False, False): ("ffffff", "ffffd7", "afd7af", "5fafd7", "005faf", "00005f"),
    (False, True): ("0000af", "87afff", "ffffff", "ffaf87", "af0000"),
    (True, False): ("000000", "00005f", "005f87", "00af87", "afd75f", "ffffaf"),
    (True, True): ("87d7ff", "005faf", "000000", "af5f00", "ffd787"),
}


def ramp(look: Look, signed: bool, count: int = _LEVELS) -> NDArray[np.int64]:
    stops = np.array([list(bytes.fromhex(stop)) for stop in _STOPS[look.night, signed]])
    at = np.linspace(0, len(stops) - 1, count)
    red, green, blue = (np.interp(at, range(len(stops)), part).astype(np.int64) for part in stops.T)
    return red << 16 | green << 8 | blue


def extent(heat_map: HeatMap) -> tuple[float, float]:
    """The values at the two ends of the colour scale."""
    reach = float(np.abs(np.nan_to_num(heat_map.values)).max(initial=0)) or 1.0
    return -reach if heat_map.signed else 0.0, reach


def coloured(heat_map: HeatMap, look: Look, values: Floats) -> NDArray[np.int64]:
    low, high = extent(heat_map)
    shares = np.clip((values - low) / (high - low), 0, 1)
    return ramp(look, heat_map.signed)[np.rint(shares * (_LEVELS - 1)).astype(int)]
