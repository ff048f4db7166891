"""Seeded drops on pavements of every kind, as different trailers record them, sound or with one fault."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import bilinear, lfilter

from fieldinv.forward.response import histories
from fieldinv.model.layers import Layer, Property, as_table
from fieldinv.model.plan import Plan
from fieldinv.model.record import Basin, Channel, Record, Traces
from fieldinv.quality import check_drop
from fieldinv.signals.drop import condition

PLAN = Plan.from_dict({})
RADIUS = 0.15
LEAST_PEAK = 20e-6
CHAINS = ("deflection", "velocity", "geophone", "basin", "rounded", "no load")
LINES = (
    (0, 0.2, 0.3, 0.45, 0.6, 0.9, 1.2, 1.5),
    (0, 0.203, 0.305, 0.457, 0.61, 0.914, 1.219, 1.524, -0.305),
    (-0.305, 0, 0.305, 0.457, 0.61, 0.914, 1.524),
    (0, 0.3, 0.6, 0.9, 1.2, 1.5, 1.8),
    (-0.3, -0.2, 0, 0.2, 0.3, 0.6, 0.9, 1.2, 1.5, 1.8, 2.1),
)
EXPECTED = {
    "dead": "dead",
    "reversed": "reversed",
    "clipped": "clipping",
    "runaway": "drift",
    "double": "pulse",
    "cut-start": "pulse",
    "cut-end": "pulse",
    "noisy": "noise",
    "unseated": "noise",
    "swapped": "position",
    "misplaced": "position",
}
"""Each fault, and the check that should name it."""


@dataclass(frozen=True, eq=False)
class Truth:
    table: np.ndarray
    offsets: tuple
    rate: float
    lead: float
    duration: float
    load: np.ndarray
    deflections: np.ndarray

    @property
    def time(self):
        return np.arange(len(self.load)) / self.rate


def pavement(rng):
    """From a 25 mm surfacing to a 400 mm slab, on peat to rock, half of them over a rigid bottom."""

    def spread(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    if rng.random() < 0.25:
        top = Layer(spread(20e9, 45e9), rng.uniform(0.15, 0.4), 0.15, 2400, exponent=0.01)
    else:
        top = Layer(spread(0.7e9, 15e9), spread(0.025, 0.35), 0.35, 2300, exponent=rng.uniform(0.03, 0.4))
    base = Layer(spread(80e6, 2e9), rng.uniform(0.1, 0.45), 0.35, 2000, exponent=0.03)
    modulus = spread(4e6, 3e9) if rng.random() < 0.4 else spread(25e6, 300e6)
    depth = spread(0.3, 8) if rng.random() < 0.5 else np.inf
    density = 1100 if modulus < 12e6 else 1800
    table = as_table(
        [top, base, Layer(modulus, depth, rng.uniform(0.3, 0.48), density, exponent=spread(0.005, 0.06))]
    )
    if rng.random() < 0.15:
        table[:, Property.EXPONENT], table[:, Property.DAMPING] = 0, rng.uniform(0.01, [0.1, 0.05, 0.05])
    return table


def truth_of(seed):
    rng = np.random.default_rng(seed)
    rate, duration = rng.choice([2000.0, 5000.0, 10000.0]), rng.uniform(0.02, 0.038)
    lead = rng.uniform(0.002, 0.004) if rng.random() < 0.5 else rng.uniform(0.004, 0.025)
    time = np.arange(round((lead + rng.choice([0.056, 0.056, 0.075, 0.12])) * rate)) / rate
    phase = np.pi * np.clip((time - lead) / duration, 0, 1)
    # A haversine, a half-sine, or the two humps of a plate with a heavy subassembly.
    shape = (np.sin(phase) ** 2, np.sin(phase), np.sin(phase) ** 2 * (1 - 0.35 * np.cos(4 * phase + 0.4)))
    load = shape[rng.choice(3, p=[0.6, 0.2, 0.2])]
    load = load / load.max() * rng.uniform(25e3, 75e3)
    table, offsets = pavement(rng), LINES[rng.integers(len(LINES))]
    return Truth(table, offsets, rate, lead, duration, load, histories(table, RADIUS, offsets, load, rate))


def plain_truth(table, offsets=LINES[0], seconds=0.06, lead=0.004):
    """A 40 kN haversine of 28 ms, sampled at 5 kHz."""
    time = np.arange(round(seconds * 5000)) / 5000
    load = 40e3 * np.sin(np.pi * np.clip((time - lead) / 0.028, 0, 1)) ** 2
    return Truth(table, offsets, 5000.0, lead, 0.028, load, histories(table, RADIUS, offsets, load, 5000.0))


def record_of(truth, chain, rng, fault=None, victim=0, geometry=True):
    """What a trailer stores, with 1 % gains, noise and drift. Faults strike the sensor `victim`."""
    load, moved = _with_ground_fault(truth, chain, fault, victim, rng)
    moved = moved * rng.normal(1, 0.01, (len(moved), 1))
    offsets = list(truth.offsets) if geometry else [None] * len(moved)
    if fault == "misplaced":
        offsets[victim] *= rng.choice([1.33, 0.75])
    if chain == "basin":
        peaks = moved.max(axis=1, keepdims=True)
        peaks = _miswired(np.where(peaks > 1e-6, peaks, moved[:, [load.argmax()]]), fault, victim)[:, 0]
        peaks = np.round(peaks + rng.normal(0, 0.3e-6 if fault == "dead" else 1e-6, len(peaks)), 7)
        return Record(Basin(tuple(peaks), load.max(), offsets=tuple(offsets) if geometry else None))
    signal, errors, sensor = _sensed(moved, truth, chain, rng)
    samples = _miswired(signal, fault, victim) + errors
    if chain == "geophone":
        count = rng.uniform(2e-5, 1e-4)
        samples = count * np.round(samples / count)
    if fault == "noisy":
        samples[victim] += rng.normal(0, 0.1 * np.abs(signal[victim]).max(), len(load))
    if fault == "clipped":
        limit = rng.uniform(0.5, 0.9) * np.abs(samples[victim]).max()
        samples[victim] = samples[victim].clip(-limit, limit)
    samples = np.vstack([load * rng.normal(1, 0.01) + rng.normal(100, 50, len(load)), samples])
    into_pulse = round((truth.lead + rng.uniform(0.25, 0.75) * truth.duration) * truth.rate)
    kept = {"cut-start": slice(into_pulse, None), "cut-end": slice(max(into_pulse, 16))}.get(
        fault, slice(None)
    )
    sensors = (replace(sensor, name=f"d{i + 1}", offset=offset) for i, offset in enumerate(offsets))
    channels, rows = (Channel("load", "force"), *sensors), slice(chain == "no load", None)
    return Record(Traces(samples[rows, kept], truth.rate, channels[rows]), plate_radius=RADIUS)


def checks_of(record, plan=PLAN, earlier=()):
    return {check.name: check for check in check_drop(condition(record, plan), record, plan, earlier)}


def failures(checks):
    return [check.message for check in checks.values() if check.status == "fail"]


def trial(truth, seed, fault):
    """Strike a sensor on which the fault can show: (checks, its index), or None when there is none."""
    rng = np.random.default_rng([seed, list(EXPECTED).index(fault)])
    peaks, offsets = truth.deflections.max(axis=1), np.array(truth.offsets)
    shows = peaks > LEAST_PEAK
    if fault == "swapped":
        shows &= abs(np.log(np.maximum(peaks, 1e-9) / np.maximum([*peaks[1:], peaks[-2]], 1e-9))) > 0.1
    elif fault == "misplaced":
        shows &= offsets > 0.4
    if not shows.any():
        return None
    of_peaks = fault in ("dead", "reversed", "swapped", "misplaced")
    chain = rng.choice([chain for chain in CHAINS[:-1] if of_peaks or chain != "basin"])
    victim, geometry = int(rng.choice(np.flatnonzero(shows))), EXPECTED[fault] == "position" or seed % 3 > 0
    return checks_of(record_of(truth, chain, rng, fault, victim, geometry)), victim


def is_named(checks, fault, victim):
    """Whether the right check speaks, as firmly as it should, of the right sensor."""
    check = checks.get(EXPECTED[fault])
    if check is None or check.status != ("warn" if check.name in ("noise", "position") else "fail"):
        return False
    return check.name == "pulse" or victim + 1 in check.sensors


def _with_ground_fault(truth, chain, fault, victim, rng):
    load, moved, time = truth.load.copy(), truth.deflections.copy(), truth.time
    if fault == "double":
        lag, size = (
            round(rng.uniform(1.0, 1.4) * min(truth.duration, 0.03) * truth.rate),
            rng.uniform(0.5, 0.9),
        )
        load[lag:] += size * truth.load[:-lag]
        moved[:, lag:] += size * truth.deflections[:, :-lag]
    elif fault == "runaway":
        # A steady velocity is only an offset, which conditioning removes.
        began = rng.choice(
            [
                truth.lead if chain in ("velocity", "geophone") else 0,
                truth.lead,
                truth.lead + truth.duration / 2,
            ]
        )
        ramp = (np.maximum(time - began, 0) / (truth.lead + 0.056 - began)) ** rng.choice([1, 2])
        moved[victim] += rng.choice([-1, 1]) * rng.uniform(3, 10) * np.abs(moved[victim]).max() * ramp
    elif fault == "unseated":
        resonance = 2 * np.pi * rng.uniform(0.8, 1.6) / truth.duration
        rocking = bilinear([resonance**2], [1, 0.06 * resonance, resonance**2], truth.rate)
        moved[victim] = lfilter(*rocking, moved[victim])
    return load, moved


def _miswired(signal, fault, victim):
    signal = signal.copy()
    if fault in ("dead", "reversed"):
        signal[victim] *= 0 if fault == "dead" else -1
    elif fault == "swapped":
        pair = [victim, victim + 1 if victim + 1 < len(signal) else victim - 1]
        signal[pair] = signal[pair[::-1]]
    return signal


def _sensed(moved, truth, chain, rng):
    """The clean signal, the errors on it, and its kind of channel."""
    time, each = truth.time, (len(moved), 1)
    if chain == "rounded":
        return np.round(moved, 6), np.zeros_like(moved), Channel("", "deflection")
    if chain in ("deflection", "no load"):
        drift = rng.normal(0, 3e-6, each) * (time / 0.06) + rng.normal(0, 1e-6, each) * (time / 0.06) ** 2
        return moved, rng.normal(0, 1e-6, moved.shape) + drift, Channel("", "deflection")
    velocity = np.gradient(moved, time, axis=1)
    hum = 2e-5 * np.sin(2 * np.pi * 50 * time + rng.uniform(0, 2 * np.pi))
    errors = rng.normal(0, 5e-5, moved.shape) + hum + rng.normal(0, 1e-3, each)
    if chain == "velocity":
        return velocity, errors, Channel("", "velocity")
    resonance = 2 * np.pi * 4.5
    geophone = bilinear([1, 0, 0], [1, 1.2 * resonance, resonance**2], truth.rate)
    return lfilter(*geophone, velocity), errors, Channel("", "velocity", natural_frequency=4.5, damping=0.6)
