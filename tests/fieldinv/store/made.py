"""Records and results made up for the store's tests and benchmark."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace

import numpy as np

from fieldinv.model.record import Basin, Channel, Record, Site, Traces
from fieldinv.model.result import Check, Estimate, Judgement, Result


def basin(station="1", drop=1, centre=400e-6, **others):
    return Record(Basin((centre, 200e-6), load=40e3), station=station, drop=drop, **others)


def traces(station="1", drop=1, seed=0, channels=3, length=200, **others):
    """A pulse with noise, on the steps of a 16-bit converter."""
    pulse = np.exp(-(((np.arange(length) - length / 4) / (length / 12)) ** 2))
    noise = 2e-3 * np.random.default_rng(seed).standard_normal((channels, length))
    volts = np.round((np.outer(5 / np.arange(1, channels + 1), pulse) + noise) * 3276.8) / 3276.8
    sensors = [Channel(f"D{i}", "velocity", 1 / 28.8, 0.3 * i) for i in range(1, channels)]
    data = Traces(volts, 10e3, (Channel("load", "force", 1e4), *sensors))
    return Record(data, station=station, drop=drop, **{"site": Site(chainage=25.0)} | others)


def result(probability=0.99, modulus=80e6, **others):
    verdict = "go" if probability >= 0.95 else "no-go" if probability <= 0.05 else "unsure"
    made = Result(
        "fwd",
        "1",
        1,
        method="peaks",
        search="auto",
        checks=(Check("roll-off", "pass", "fine"),),
        parameters={"subgrade.modulus": Estimate(modulus, 0.9 * modulus, 1.1 * modulus, "modulus")},
        misfit=0.02,
        verdict=verdict,
        reason=f"it is {verdict}",
        probability=probability,
        required_probability=0.95,
        rules=(Judgement("subgrade.modulus", "modulus", 60e6, None, probability),),
    )
    return replace(made, **others)


def failed(**others):
    checks = (Check("clipping", "fail", "D1 clips", (1,)),)
    return Result("fwd", "1", 1, checks=checks, verdict="retest", reason="D1 clips", **others)


def exactly(value):
    """A form that compares equal only when every field, in order, and every bit of every array does."""
    if is_dataclass(value):
        return type(value), [exactly(getattr(value, field.name)) for field in fields(value)]
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, Mapping):
        return [(name, exactly(item)) for name, item in value.items()]
    if isinstance(value, tuple):
        return tuple(map(exactly, value))
    return "nan" if value != value else value
