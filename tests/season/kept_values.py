"""Records and results as plain JSON values, with each array as its shape and a digest of its bits."""

import hashlib
from collections.abc import Mapping
from dataclasses import is_dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

KEPT = Path(__file__).parent / "kept"


def record_values(record):
    return _plain(record) | {"words": list(map(str, record.findings))}


def result_values(result):
    return _plain(result) | {"id": None, "words": list(map(str, result.findings))}


def _plain(value):
    if isinstance(value, np.ndarray):
        return [*value.shape, hashlib.sha256(value.astype("<f8").tobytes()).hexdigest()[:12]]
    if is_dataclass(value) or isinstance(value, Mapping):
        return {name: _plain(item) for name, item in (vars(value) if is_dataclass(value) else value).items()}
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if isinstance(value, datetime):
        return value.isoformat()
    return "nan" if value != value else value.item() if isinstance(value, np.generic) else value


def set_hammer_tests_aside(store, keys=(13, 16)):
    """The walkaway and the SPA test of a kept file are at its drop's place, and slow to fit with it."""
    for key in keys:
        store.write_decision(key, "operator", "not wanted here")
