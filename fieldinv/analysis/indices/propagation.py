"""Intervals for formulas of uncertain inputs.

A formula is worked on arrays of cases: first with every input at its value, then with each source of
error alone at either end of its 90 % interval. The changes upward and the changes downward are each added
in quadrature. That is exact for a linear formula, keeps what the inputs share, and needs no random numbers.
The sources are the plan's `[errors]` and thickness tolerances, and the deviations that `temperature` and
`joints` assume.
"""

from collections.abc import Mapping
from functools import lru_cache
from math import isfinite
from typing import NamedTuple

import numpy as np

from fieldinv._base.arrays import Floats, frozen
from fieldinv.model.result import NORMAL_90, Estimate


class Index(NamedTuple):
    cases: Floats
    kind: str


@lru_cache(16)
def error_cases(sources: int) -> Floats:
    """For each source, one a row, its error in every case, in standard deviations."""
    ends = NORMAL_90 * np.eye(sources)
    return frozen(np.hstack([np.zeros((sources, 1)), ends, -ends]))


def summarised(indices: Mapping[str, Index]) -> dict[str, Estimate]:
    """The estimate of each index that is finite in all its cases."""
    if not indices:
        return {}
    cases = np.array([index.cases for index in indices.values()])
    values = cases[:, 0]
    changes, sources = cases[:, 1:] - values[:, None], cases.shape[1] // 2
    at_top, at_bottom = changes[:, :sources], changes[:, sources:]
    down, up = np.minimum(np.minimum(at_top, at_bottom), 0), np.maximum(np.maximum(at_top, at_bottom), 0)
    lows, highs = values - np.sqrt(np.vecdot(down, down)), values + np.sqrt(np.vecdot(up, up))
    rows = zip(indices.items(), values.tolist(), lows.tolist(), highs.tolist(), strict=True)
    return {
        name: Estimate(value, low, high, index.kind)
        for (name, index), value, low, high in rows
        if isfinite(high - low)
    }
