"""Noisy hammer records over known ground, for tests and benchmarks.

They are summed over real frequencies with no exponential window, unlike the inversions' predictions.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from fieldinv.forward.response import harmonic_response
from fieldinv.model.layers import Layer, as_table
from fieldinv.model.plan import Plan
from fieldinv.model.record import MOTION_ORDER, Channel, Record, Traces
from fieldinv.model.structure import Structure

HAMMER_INPUTS = Path(__file__).parent / "inputs" / "hammer"
SPA_OFFSETS = (0.075, 0.15, 0.3, 0.6, 1.2)


def layer(name, poisson=0.35, density=2000, **keys):
    loss = {} if "exponent" in keys else {"damping": 0.02}
    return {"name": name, "poisson": poisson, "density": f"{density} kg/m3", **loss, **keys}


def between(low, high, unit):
    return [f"{low} {unit}", f"{high} {unit}"]


_ASPHALT = {"thickness": between(80, 330, "mm"), "vs": between(700, 2100, "m/s")}
_BASE = layer("base", thickness=between(150, 650, "mm"), vs=between(150, 600, "m/s"))
_SUBGRADE = layer("subgrade", vs=between(60, 320, "m/s"))
LAYERS = {
    "three layers": [layer("asphalt", **_ASPHALT), _BASE, _SUBGRADE],
    "four layers": [
        layer("asphalt", 0.3, 2400, **_ASPHALT, exponent=[0.0, 0.4]),
        _BASE,
        layer("subbase", 0.2, thickness=between(100, 350, "mm"), vs=between(150, 600, "m/s")),
        _SUBGRADE,
    ],
    "presets": [
        {"name": "asphalt", "material": "asphalt", "thickness": between(80, 300, "mm")},
        {"name": "base", "material": "granular", "thickness": between(150, 600, "mm")},
        {"name": "subgrade", "material": "subgrade"},
    ],
    "concrete": [
        layer(
            "slab",
            0.18,
            2400,
            thickness=between(150, 350, "mm"),
            modulus=between(20, 50, "GPa"),
            damping=0.005,
        ),
        _BASE,
        _SUBGRADE,
    ],
    "soil": [
        layer("crust", 0.3, thickness=between(0.5, 3, "m"), vs=between(80, 220, "m/s")),
        layer("clay", 0.45, thickness=between(3, 12, "m"), vs=between(100, 300, "m/s")),
        layer("deep", 0.45, vs=between(200, 500, "m/s")),
    ],
}


def plan_of(test, kind, **tables):
    return Plan.from_dict({"test": test, "layer": LAYERS[kind], **tables})


def random_ground(plan, rng):
    """A layer table from inside the plan's ranges, and its unknowns by name."""
    structure = Structure(plan)
    values = structure.priors.values(rng.uniform(0.08, 0.92, len(structure.names)))
    return structure.table(values), dict(zip(structure.names, values, strict=True))


def haversine(duration, rate, count, lead):
    return np.sin(np.pi * ((np.arange(count) / rate - lead) / duration).clip(0, 1)) ** 2


def motions(table, offsets, load, rate, highest, motion="acceleration", delays=0.0):
    """Histories with nothing above `highest` Hz. The load is not filtered with them."""
    count = 4 * len(load)
    frequencies = np.fft.rfftfreq(count, 1 / rate)
    band = np.flatnonzero((frequencies > 0) & (frequencies < highest))
    omega = 2 * np.pi * frequencies[band, None]
    parts = np.array_split(omega[:, 0], 6)
    response = np.vstack([harmonic_response(table, 0.005, offsets, part) for part in parts])
    roll_off = np.sin(np.pi / 2 * np.clip(5 * (1 - frequencies[band] / highest), 0, 1)) ** 2
    spectra = np.zeros((len(frequencies), len(offsets)), complex)
    source = (np.fft.rfft(load, count)[band] * roll_off)[:, None] * np.exp(-1j * omega * delays)
    spectra[band] = response * source * (1j * omega) ** MOTION_ORDER[motion]
    return np.fft.irfft(spectra.T)[:, : len(load)]


def roughened(clean, rng, noise):
    """With uneven gains, an offset, a drift, and white noise as a share of each trace's peak."""
    peaks = abs(clean).max(axis=1, keepdims=True)
    drift = rng.normal(size=(len(clean), 2)) @ np.vander(np.linspace(-1, 1, clean.shape[1]), 2).T
    return (clean + noise * peaks * (rng.normal(size=clean.shape) + drift)) * rng.uniform(
        0.7, 1.3, peaks.shape
    )


def walkaway(table, rng, offsets, rate=4000, count=400, pulse=1e-3, noise=0.005, jitter=5e-6, misplaced=0.0):
    """Each blow is late by its own jitter (s), and off its mark by its own distance (m)."""
    load = haversine(pulse, rate, count, count / rate / 20)
    struck = offsets + rng.normal(0, misplaced, len(offsets))
    clean = motions(
        table, struck, load, rate, min(0.45 * rate, 2 / pulse), delays=rng.normal(0, jitter, len(offsets))
    )
    channels = tuple(Channel(f"a{n}", "acceleration", offset=float(x)) for n, x in enumerate(offsets, 1))
    return Record(Traces(roughened(clean, rng, noise), rate, channels), "walkaway")


def spa(table, rng, rate=1e5, count=400, pulse=2.5e-4, noise=0.01, highest=16e3):
    """The high-frequency hammer and five accelerometers, in counts."""
    load = haversine(pulse, rate, count, 2e-4)
    clean = motions(table, SPA_OFFSETS, load, rate, min(highest, 0.45 * rate))
    channels = (
        Channel("load", "force", calibrated=False),
        *(Channel(f"a{n}", "acceleration", offset=x, calibrated=False) for n, x in enumerate(SPA_OFFSETS, 1)),
    )
    return Record(Traces(np.vstack([load, roughened(clean, rng, noise)]), rate, channels), "spa")


def beside_traffic(record, rng, level):
    """With rumble of 5 to 18 Hz from four directions, at this share of the farthest trace's peak, as RMS."""
    traces = record.data
    count, offsets = traces.samples.shape[1], np.array([channel.offset for channel in traces.channels])
    frequencies = np.fft.rfftfreq(4 * count, 1 / traces.sample_rate)
    shape = np.exp(-0.5 * (np.log((frequencies + 1e-9) / rng.uniform(8, 12)) / 0.3) ** 2)
    spectra = sum(
        shape
        * ([1, 1j] @ rng.normal(size=(2, len(shape))))
        * np.exp(-2j * np.pi * np.outer(delays, frequencies))
        for delays in np.outer(np.cos(rng.uniform(0, np.pi, 4)) / 250, offsets)
    )
    noise = np.fft.irfft(spectra)[:, :count]
    noise = noise / noise.std() + 0.1 * rng.normal(size=noise.shape)
    scales = np.array([[channel.scale] for channel in traces.channels])
    peak = abs(traces.samples * scales)[abs(offsets).argmax()].max()
    return replace(record, data=replace(traces, samples=traces.samples + level * peak * noise / scales))


def without_lead_in(record):
    traces = record.data
    first = round(-traces.start * traces.sample_rate)
    return replace(record, data=replace(traces, samples=traces.samples[:, first:], start=0.0))


def in_rumble(record, rng, level, speed, band=(5, 18), fade=np.inf):
    """With rumble that runs along the line as the blow does (m/s, Hz), and dies away by 1/e in `fade` s."""
    traces = record.data
    times = np.arange(traces.samples.shape[1]) / traces.sample_rate
    delays = np.array([[abs(channel.offset) / speed] for channel in traces.channels])
    frequencies, phases = rng.uniform([band[0], 0], [band[1], 7], (40, 2)).T
    tones = np.exp(2j * np.pi * np.outer(frequencies, times))
    noise = (np.exp(1j * phases - 2j * np.pi * frequencies * delays) @ tones).imag
    scales = np.array([[channel.scale] for channel in traces.channels])
    noise *= level * abs(traces.samples * scales)[delays.argmax()].max() / noise.std() * np.exp(-times / fade)
    return replace(record, data=replace(traces, samples=traces.samples + noise / scales))


def road_off_its_presets(test, seed):
    """A record of three layers with ordinary but unstated properties, the plan of presets, and the truth."""
    rng = np.random.default_rng([seed, 15])
    moduli = np.exp(rng.uniform(np.log([1.5e9, 1.3e8, 5e7]), np.log([1.2e10, 9e8, 2.5e8])))
    thicknesses = (rng.uniform(0.1, 0.27), rng.uniform(0.19, 0.45), np.inf)
    poissons = rng.uniform([0.3, 0.3, 0.35], [0.4, 0.4, 0.45])
    densities = rng.uniform([2200, 1850, 1650], [2450, 2250, 2000])
    exponents = rng.uniform([0.08, 0.015, 0.015], [0.35, 0.1, 0.1])
    rows = zip(moduli, thicknesses, poissons, densities, exponents, strict=True)
    table = as_table([Layer(*row, exponent=exponent) for *row, exponent in rows])
    names = [f"{layer['name']}.{key}" for key in ("modulus", "thickness") for layer in LAYERS["presets"]]
    truth = dict(zip(names[:-1], (*moduli, *thicknesses[:-1]), strict=True))
    if test == "spa":
        return spa(table, rng), plan_of(test, "presets"), truth
    plan = plan_of(test, "presets", window={"band": between(60, 900, "Hz")})
    return walkaway(table, rng, 0.1 * np.arange(1, 41), count=240, noise=0.02), plan, truth
