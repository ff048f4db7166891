"""Intervals for formulas of uncertain inputs.

A formula is worked on arrays of cases: first with every input at its value, then with each source of
error alone at either end of its 90 % interval. The changes upward and the changes downward are each added
in quadrature. That is exact for a linear formula, keeps what the inputs share, and needs no random numbers.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.model.result import NORMAL_90, Estimate


class Index(NamedTuple):
    cases: Floats
    kind: str


def error_cases(sources: int) -> Floats:
    """For each source, one a row, its error in every case, in standard deviations."""
    ends = NORMAL_90 * np.eye(sources)
    return np.hstack([np.zeros((sources, 1)), ends, -ends])


def summarised(indices: Mapping[str, Index]) -> dict[str, Estimate]:
    """The estimate of each index that is finite in all its cases."""
    if not indices:
        return {}
    cases = np.array([index.cases for index in indices.values()])
    values = cases[:, 0]
    changes = (cases[:, 1:] - values[:, None]).reshape(len(cases), 2, -1)
    lows = values - np.linalg.norm(np.minimum(changes.min(axis=1), 0), axis=1)
    highs = values + np.linalg.norm(np.maximum(changes.max(axis=1), 0), axis=1)
    rows = zip(indices.items(), np.c_[values, lows, highs].tolist(), np.isfinite(highs - lows), strict=True)
    return {
        name: Estimate(value, low, high, index.kind)
        for (name, index), (value, low, high), finite in rows
        if finite
    }
