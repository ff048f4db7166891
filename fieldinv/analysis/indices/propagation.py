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
    changes = (cases[:, 1:] - values[:, None]).reshape(len(cases), 2, -1)
    down, up = np.minimum(changes.min(axis=1), 0), np.maximum(changes.max(axis=1), 0)
    lows, highs = values - np.sqrt((down * down).sum(axis=1)), values + np.sqrt((up * up).sum(axis=1))
    rows = zip(indices.items(), values.tolist(), lows.tolist(), highs.tolist(), strict=True)
    return {
        name: Estimate(value, low, high, index.kind)
        for (name, index), value, low, high in rows
        if isfinite(high - low)
    }
