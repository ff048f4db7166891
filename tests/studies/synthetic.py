"""Records of random pavements from the thin layers, with the errors of real ones."""

import hashlib
import os
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from fieldinv.forward.elements.model import PlateLoad
from fieldinv.model.layers import Layer, as_table
from fieldinv.model.plan import Plan
from fieldinv.model.record import Channel, Record, Traces
from tests.thin_layers import thin_layer_compliance

GEOPHONES = np.array([0, 0.2, 0.3, 0.45, 0.6, 0.9, 1.2, 1.5])
BLOWS = 0.1 * np.arange(1, 41)
_WAVELENGTHS_FELT = 35
"""Strata that begin deeper than this are left out. Thin layers cannot mesh them."""


@dataclass(frozen=True)
class Trial:
    record: Record
    plan: Plan
    truth: dict
    kinds: tuple = ()


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def pulse(times, start, width, skew=1.0):
    """A haversine of unit height whose peak comes early (skew below 1) or late."""
    return np.sin(np.pi * np.clip((times - start) / width, 0, 1) ** skew) ** 2


def delayed(histories, times, delays):
    return np.array(
        [
            CubicSpline(times, history)(np.clip(times - delay, 0, None))
            for history, delay in zip(histories, delays, strict=True)
        ]
    )


def thin_layer_accelerations(table, impact):
    """Sum the thin layers' harmonics under an exponential window, which keeps the end off the start."""
    times, count = impact.times, len(impact.load)
    fading = np.exp(-4 * times / times[-1])
    frequencies = np.fft.rfftfreq(count, times[1])
    omega = 2 * np.pi * frequencies[frequencies <= impact.frequency] - 4j / times[-1]
    tops = np.cumsum([0, *table[:-1, 1]])
    slowest = np.sqrt(table[:, 0] / (2 + 2 * table[:, 2]) / table[:, 3]).min()
    compliance = []
    for each in omega:
        wavelength = 2 * np.pi * slowest / abs(each)
        felt = table[tops < _WAVELENGTHS_FELT * wavelength]
        felt[-1, 1] = np.inf
        compliance.append(thin_layer_compliance(felt, [each], impact.offsets, impact.radius, 1e-5)[0])
    spectra = -(omega**2) * np.transpose(compliance) * np.fft.rfft(impact.load * fading)[: len(omega)]
    return np.fft.irfft(spectra, count) / fading


def thin_layer_deflections(table, impact):
    """The same over twice the record's length, since a road rings for longer than a drop is recorded."""
    count = 2 * len(impact.load)
    fading = np.exp(-6 * np.arange(count) / count)
    frequencies = np.fft.rfftfreq(count, 1 / impact.sample_rate)
    frequencies = frequencies[frequencies <= impact.frequency]
    omega = 2 * np.pi * frequencies - 6j * impact.sample_rate / count
    compliance = thin_layer_compliance(table, omega, impact.offsets, impact.radius, tolerance=1e-5).T
    taper = np.sin(np.pi / 2 * np.clip(3 * (1 - frequencies / impact.frequency), 0, 1)) ** 2
    spectra = compliance * taper * np.fft.rfft(impact.load * fading[: count // 2], count)[: len(omega)]
    return (np.fft.irfft(spectra, count) / fading)[:, : count // 2]


def respond(model, layers, impact, cache):
    """The error-free histories, kept in the folder `cache` under a name made of what decides them."""
    table = as_table(layers)
    if cache is None:
        return model(table, impact)
    settings = [impact.sample_rate, impact.radius, impact.frequency]
    inputs = np.concatenate([table.ravel(), impact.load, impact.offsets, settings])
    path = cache / f"{hashlib.sha256(inputs.tobytes()).hexdigest()[:24]}.npy"
    if not path.exists():
        cache.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_suffix(f".{os.getpid()}.npy")
        np.save(unfinished, model(table, impact))
        unfinished.replace(path)
    return np.load(path)


def record_of(test, load, motions, impact, measures):
    sensors = (Channel(f"s{n}", measures, offset=float(r)) for n, r in enumerate(impact.offsets, 1))
    traces = Traces(np.vstack([load, motions]), impact.sample_rate, (Channel("load", "force"), *sensors))
    return Record(traces, test, simulated=True, plate_radius=impact.radius)


def struck(rng, layers, cache=None):
    """Forty uneven blows towards one accelerometer, with noise and jitter."""
    times = np.arange(640) / 10000
    load = 2e3 * np.exp(-0.5 * ((times - 0.005) / rng.uniform(0.00035, 0.00045)) ** 2)
    impact = PlateLoad(load, 10000, 0.01, BLOWS, frequency=2400)
    motions = respond(thin_layer_accelerations, layers, impact, cache)

    count = len(BLOWS)
    motions = delayed(motions, times, rng.normal(0, 5e-6, count)) * rng.lognormal(0, 0.2, (count, 1))
    peaks = np.abs(motions).max(axis=1, keepdims=True)
    motions += peaks * (
        rng.normal(0, 0.02, motions.shape) + rng.normal(0, 0.01, (count, 1)) * times / times[-1]
    )
    measured = load + rng.normal(0, 2, len(load))
    return record_of("walkaway", measured, motions, impact, "acceleration")


def walkaway(rng, cache=None):
    """The plan knows neither velocities nor thicknesses."""
    # Each layer's true and planned shear velocity, its true and planned thickness, Poisson's ratio, density.
    ground = {
        "asphalt": ((1000, 1700), (700, 2100), (0.12, 0.28), (0.08, 0.33), 0.35, 2300),
        "base": ((220, 450), (150, 600), (0.2, 0.5), (0.15, 0.65), 0.35, 2000),
        "subgrade": ((100, 210), (60, 320), None, None, 0.40, 1800),
    }
    layers, planned, truth = [], [], {}
    for name, (speeds, planned_speeds, depths, planned_depths, poisson, density) in ground.items():
        own = {"vs": log_uniform(rng, *speeds)}
        stated = {"vs": [f"{v} m/s" for v in planned_speeds], "exponent": 0.03}
        if depths:
            own["thickness"] = log_uniform(rng, *depths)
            stated["thickness"] = [f"{h} m" for h in planned_depths]
        if name == "asphalt":
            own["exponent"], stated["exponent"] = rng.uniform(0.05, 0.25), [0.0, 0.4]
        modulus = 2 * (1 + poisson) * density * own["vs"] ** 2
        layers.append(
            Layer(modulus, own.get("thickness", np.inf), poisson, density, exponent=own.get("exponent", 0.03))
        )
        planned.append({"name": name, "poisson": poisson, "density": f"{density} kg/m3", **stated})
        truth |= {f"{name}.{key}": value for key, value in own.items()}
    plan = Plan.from_dict({"test": "walkaway", "window": {"band": ["60 Hz", "700 Hz"]}, "layer": planned})
    return Trial(struck(rng, layers, cache), plan, truth)
