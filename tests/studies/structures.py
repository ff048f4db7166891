"""Drops on roads of real materials, each with the plan of presets that a user writes.

The records come from `axisymmetric`, and the ranges from general knowledge of pavements: neither owes
anything to fieldinv's solvers or priors. Whatever a drop's load, its truths are those under a static 40 kN on
the plate. A cache knows only the inputs: empty it when the solver or a law changes.
"""

import hashlib
import json
import os
from dataclasses import replace
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np
from scipy import signal

from fieldinv.forward.elements.model import PlateLoad
from fieldinv.model.plan import Plan
from fieldinv.model.record import Basin
from tests.studies import soil_laws
from tests.studies.axisymmetric import Pavement, Stratum
from tests.studies.synthetic import Trial, delayed, log_uniform, pulse, record_of

WHEEL, RADIUS = 40e3, 0.15
STATION_LOADS = (27e3, 40e3, 60e3)

# Each course's name, its preset, and the ranges of its thickness (mm) and its modulus (MPa).
_ASPHALT = ("asphalt", "asphalt", (90, 280), (1400, 13000))
_SKIN = ("asphalt", "asphalt", (35, 75), (1400, 9000))
_BASE = ("base", "granular", (150, 420), (130, 520))
_UPPER_BASE = ("base", "granular", (120, 220), (170, 520))
_SUBBASE = ("subbase", "granular", (180, 400), (80, 260))
_CEMENTED = ("base", "stabilised", (150, 320), (1500, 14000))
_SLAB = ("slab", "concrete", (170, 300), (24000, 44000))
_OVERLAY = ("asphalt", "asphalt", (70, 160), (1400, 13000))
_UNLISTED = (None, "stabilised", (150, 350), (350, 1200))
_FLEXIBLE, _THIN, _BARE = (_ASPHALT, _BASE), (_SKIN, _BASE), (_BASE,)

_OTHER = ("uzan", "confined")
"""The laws that fieldinv does not know. Where the rest is `confined`, a clay is bilinear."""
_ANY = ("universal", "hyperbolic", *_OTHER)
KINDS = {
    "clay": (_FLEXIBLE, ("universal",)),
    "thin": (_THIN, ("universal",)),
    "unsurfaced": (_BARE, ("universal",)),
    "softening": (_FLEXIBLE, ("hyperbolic",)),
    "other-law": (_FLEXIBLE, _OTHER),
    "other-thin": (_THIN, _OTHER),
    "other-unsurfaced": (_BARE, _OTHER),
    "sand": (_FLEXIBLE, ("universal",)),
    "softening-unsurfaced": (_BARE, ("hyperbolic",)),
    "linear": (_FLEXIBLE, ("linear",)),
    "four-layer": ((_ASPHALT, _UPPER_BASE, _SUBBASE), _ANY),
    "softening-thin": (_THIN, ("hyperbolic",)),
    "semi-rigid": ((_OVERLAY, _CEMENTED), _ANY),
    "hot-top": (_FLEXIBLE, ("linear", "universal")),
    "anisotropic": (_FLEXIBLE, ("linear", "universal")),
    "concrete": ((_SLAB, _UPPER_BASE), _ANY),
    "unlisted-layer": ((*_FLEXIBLE, _UNLISTED), ("linear", "universal")),
    "composite": ((_OVERLAY, _SLAB), _ANY),
    "linear-thin": (_THIN, ("linear",)),
    "linear-unsurfaced": (_BARE, ("linear",)),
}
"""Each kind's courses, and the laws that its unbound layers may follow."""
GROUNDS = ("stiff layer", "soft below", "water table")

# The ranges of Poisson's ratio, the density and the power of frequency.
_MATERIALS = {
    "asphalt": ((0.28, 0.42), (2220, 2480), (0.08, 0.38)),
    "concrete": ((0.14, 0.22), (2280, 2460), (0.004, 0.018)),
    "stabilised": ((0.18, 0.32), (2020, 2320), (0.012, 0.045)),
    "granular": ((0.28, 0.41), (1920, 2280), (0.015, 0.09)),
    "sand": ((0.30, 0.41), (1680, 2000), (0.015, 0.08)),
    "clay": ((0.37, 0.46), (1650, 2050), (0.025, 0.11)),
}
_LAYOUTS = (
    (0, 200, 300, 450, 600, 900, 1200, 1500),
    (0, 203, 305, 457, 610, 914, 1524),
    (0, 200, 300, 450, 600, 900, 1200, 1500, 1800),
    (0, 300, 600, 900, 1200, 1500, 2100),
    (0, 200, 300, 450, 600, 900, 1200),
)


class Road(NamedTuple):
    strata: list
    subgrade: int
    """The index of its first stratum."""
    named: dict
    """For each layer of the plan that has a true modulus, the stratum that has it."""
    planned: list
    kinds: tuple


class Trailer(NamedTuple):
    sample_rate: int
    offsets: np.ndarray
    shape: np.ndarray
    """Its pulse, of unit height."""
    low_cut: tuple | None
    """Its corner, Hz, and its damping."""
    lags: np.ndarray
    gains: np.ndarray
    load_gain: float
    noise: float


class Station(NamedTuple):
    records: list
    plan: Plan
    truth: dict
    kinds: tuple


def _law(rng, family, material, confinement):
    def drawn(granular, sand, clay):
        return rng.uniform(*{"granular": granular, "sand": sand, "clay": clay}[material])

    k2 = drawn((0.35, 0.75), (0.3, 0.65), (0.02, 0.3))
    if family == "universal":
        return soil_laws.Universal(confinement, k2, drawn((-0.55, 0), (-1.4, -0.3), (-3.4, -1)))
    if family == "hyperbolic":
        reference, growth = log_uniform(rng, 4e-4, 2e-3), drawn((0.25, 0.5), (0.25, 0.5), (0, 0.3))
        return soil_laws.Hyperbolic(confinement, min(k2, 0.5), reference, growth, rng.uniform(0.7, 0.92))
    if family == "uzan":
        k3 = drawn((-0.3, -0.05), (-0.35, -0.1), (-0.5, -0.15))
        return soil_laws.Uzan(confinement, k2, k3, rng.uniform(2e3, 8e3))
    if material == "clay":
        return soil_laws.Bilinear(rng.uniform(28e3, 55e3), rng.uniform(1.4, 2.2), rng.uniform(0.55, 0.85))
    return soil_laws.Confined(confinement, 0.8 * k2)


def _stratum(rng, material, thickness, modulus, family, confinement):
    """An unbound one has this modulus under stresses that are typical of a base, or of a subgrade."""
    stratum = Stratum(thickness, modulus, *(rng.uniform(*each) for each in _MATERIALS[material]))
    if family == "linear" or material not in ("granular", "sand", "clay"):
        return stratum
    law = _law(rng, family, material, confinement)
    vertical, overburden = (90e3, 6e3) if material == "granular" else (22e3, 16e3)
    stress = vertical * np.array([0.1, 1, 0.1, 0])
    strain = np.linalg.solve(modulus * stratum.elasticity(), -stress)
    return replace(stratum, modulus=modulus / float(law(stress, strain, np.array(overburden))), law=law)


def _warmer_at_the_top(rng, asphalt):
    """Three lifts. The middle one is the asphalt as given, and the heat fades with depth."""
    degrees, softening = rng.uniform(6, 18) * np.array([0.42, 0, -0.24]), rng.uniform(0.035, 0.06)
    lift = replace(asphalt, thickness=asphalt.thickness / 3)
    return [
        replace(lift, modulus=lift.modulus * np.exp(-softening * each), exponent=lift.exponent + 0.005 * each)
        for each in degrees
    ]


def _ground(rng, soil, ground):
    """The subgrade's strata, from the top down."""
    upper = replace(soil, thickness=log_uniform(rng, 1.2, 5))
    if ground == "stiff layer":
        return [upper, Stratum(np.inf, log_uniform(rng, 0.4e9, 6e9), 0.27, 2250, 0.02)]
    if ground == "soft below":
        softer = replace(soil, modulus=soil.modulus * rng.uniform(0.3, 0.65), thickness=rng.uniform(1.5, 4))
        return [upper, softer, soil]
    if ground == "water table":  # the water takes the load's pressure, and leaves the shear modulus as it was
        overburden = np.array(9.81 * soil.density * (upper.thickness + 1.5))
        at_rest = float(soil.law(np.zeros(4), np.zeros(4), overburden)) if soil.law else 1
        modulus = soil.modulus * at_rest * 1.492 / (1 + soil.poisson)
        return [upper, Stratum(np.inf, modulus, 0.492, soil.density + 150, soil.exponent)]
    return [soil]


def road(rng, kind):
    courses, families = KINDS[kind]
    family = str(rng.choice(families))
    tension = str(rng.choice(soil_laws.TENSIONS))
    confinement = soil_laws.Confinement(rng.uniform(0.5, 1), rng.uniform(5e3, 25e3), tension)
    strata, named, planned = [], {}, []
    for name, material, thicknesses, moduli in courses:
        drawn = 5 * round(rng.uniform(*thicknesses) / 5)
        built, modulus = drawn / 1000 * rng.normal(1, 0.05), 1e6 * log_uniform(rng, *moduli)
        course = _stratum(rng, material, built, modulus, family, confinement)
        lifts = _warmer_at_the_top(rng, course) if (kind, name) == ("hot-top", "asphalt") else [course]
        if kind == "anisotropic" and material == "granular":
            lifts = [replace(course, anisotropy=rng.uniform(1.4, 3), shear=rng.uniform(0.7, 1))]
        if name:
            named[name] = len(strata) + len(lifts) // 2
            planned.append({"name": name, "material": material, "thickness": f"{drawn} mm"})
        strata += lifts

    material = kind if kind in ("clay", "sand") else str(rng.choice(["clay", "sand"], p=[0.6, 0.4]))
    modulus = 1e6 * (log_uniform(rng, 32, 160) if material == "clay" else log_uniform(rng, 55, 220))
    soil = _stratum(rng, material, np.inf, modulus, family, confinement)
    if kind == "anisotropic":
        soil = replace(soil, anisotropy=rng.uniform(1, 1.7), shear=rng.uniform(0.8, 1))
    ground = str(rng.choice(GROUNDS)) if rng.random() < 1 / 3 else "deep soil"
    if kind != "unlisted-layer":  # there the plan's subgrade is two materials, and has no one truth
        named["subgrade"] = len(strata)
    planned.append({"name": "subgrade", "material": "subgrade"})
    kinds = (kind, f"{family} law", f"on {material}", ground)
    return Road([*strata, *_ground(rng, soil, ground)], len(strata), named, planned, kinds)


def trailer(rng):
    """A third have a pulse with a shoulder, and three in ten leave a low cut and a lag in their records."""
    rate, offsets = (
        int(rng.choice([2000, 4000, 5000])),
        np.array(_LAYOUTS[rng.integers(len(_LAYOUTS))]) / 1000,
    )
    start, width = rng.uniform(0.004, 0.01), log_uniform(rng, 0.021, 0.04)
    times = np.arange(round(rate * (start + width + rng.uniform(0.028, 0.055)))) / rate
    shape = pulse(times, start, width, rng.uniform(0.82, 1.2))
    if rng.random() < 1 / 3:
        shape += rng.uniform(0.15, 0.45) * pulse(times, start, 0.5 * width)
    low_cut, lag = None, rng.normal(0, 80e-6)
    if rng.random() < 0.3:
        low_cut, lag = (rng.uniform(0.4, 2.5), rng.uniform(0.55, 0.85)), rng.uniform(1.5e-4, 1.4e-3)
    lags, scatter = lag + rng.normal(0, 25e-6, len(offsets)), rng.uniform(0.005, 0.014)
    gains, load_gain = rng.normal(1, scatter, (len(offsets), 1)), rng.normal(1, scatter)
    return Trailer(
        rate, offsets, shape / shape.max(), low_cut, lags, gains, load_gain, rng.uniform(3e-7, 1.4e-6)
    )


def _kept(cache, inputs, compute):
    """What `compute` gives, kept in the folder `cache` under a name made of its inputs."""
    if cache is None:
        return compute()
    path = cache / f"{hashlib.sha256(repr(inputs).encode()).hexdigest()[:24]}.json"
    if not path.exists():
        cache.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_suffix(f".{os.getpid()}.json")
        unfinished.write_text(json.dumps(compute()))
        unfinished.replace(path)
    return json.loads(path.read_text())


def truths(built, load=WHEEL, cache=None):
    """Moduli and strains under a static load. Asphalt has a strain only over an unbound base."""

    def compute():
        pavement = Pavement(built.strata, built.subgrade, RADIUS)
        loaded = pavement.loaded(load)
        truth = {f"{name}.modulus": pavement.equivalent_modulus(loaded, n) for name, n in built.named.items()}
        if "subgrade" in built.named:
            truth["subgrade_strain"] = pavement.compression(loaded, built.subgrade)
        if [layer["material"] for layer in built.planned[:2]] == ["asphalt", "granular"]:
            truth["asphalt_strain"] = pavement.tension(loaded, built.named["base"])
        return truth

    return _kept(cache, (built, load), compute)


def recorded(rng, built, device, peak, cache=None):
    """One drop of this peak load (N), as the trailer records it."""
    load, rate, offsets = peak * device.shape, device.sample_rate, device.offsets

    def compute():
        return Pavement(built.strata, built.subgrade, RADIUS).deflections(load, rate, offsets).tolist()

    motions = np.array(_kept(cache, (built, load.round(3).tolist(), rate, offsets.tolist()), compute))
    if device.low_cut:
        omega, damping = 2 * np.pi * device.low_cut[0], device.low_cut[1]
        motions = signal.lfilter(
            *signal.bilinear([1, 0, 0], [1, 2 * damping * omega, omega**2], rate), motions
        )
    times = np.arange(len(load)) / rate
    motions = delayed(motions, times, device.lags) * device.gains
    motions += rng.normal(0, [2.5, 1.2], (len(offsets), 2)) * device.noise @ (times / times[-1]) ** [[1], [2]]
    motions += rng.normal(0, device.noise, motions.shape)
    measured = load * device.load_gain + rng.normal(0, 60, len(load))
    return record_of("fwd", measured, motions, PlateLoad(load, rate, RADIUS, offsets, rate / 2), "deflection")


def plan_of(built, device):
    geometry = {"plate_radius": f"{RADIUS} m", "offsets": [f"{each} m" for each in device.offsets]}
    return Plan.from_dict({"test": "fwd", "geometry": geometry, "layer": built.planned})


def _kinds(built, device):
    return (*built.kinds, "filtered") if device.low_cut else built.kinds


def drop(rng, kind, cache=None):
    built, device = road(rng, kind), trailer(rng)
    peak = rng.uniform(25e3, 70e3) if rng.random() < 1 / 3 else WHEEL * rng.normal(1, 0.025)
    kinds = _kinds(built, device) + (("other load",) if abs(peak / WHEEL - 1) > 0.1 else ())
    record = recorded(rng, built, device, peak, cache)
    return Trial(record, plan_of(built, device), truths(built, cache=cache), kinds)


def station(rng, kind, cache=None):
    """Three drops by one trailer. The truth has each unbound layer's load exponent, too."""
    built, device = road(rng, kind), trailer(rng)
    peaks = (STATION_LOADS * rng.normal(1, 0.02, len(STATION_LOADS))).tolist()
    records = [replace(recorded(rng, built, device, peak, cache), drop=n) for n, peak in enumerate(peaks, 1)]
    truth, light, heavy = (truths(built, load, cache) for load in (WHEEL, peaks[0], peaks[-1]))
    for layer in built.planned:
        if layer["material"] in ("granular", "subgrade") and (name := layer["name"]) in built.named:
            ratio = heavy[f"{name}.modulus"] / light[f"{name}.modulus"]
            truth[f"{name}.load_exponent"] = float(np.log(ratio) / np.log(peaks[-1] / peaks[0]))
    return Station(records, plan_of(built, device), truth, _kinds(built, device))


def basin_of(record):
    """A drop's peaks alone."""
    load, *deflections = record.data.samples.max(axis=1).tolist()
    offsets = tuple(channel.offset for channel in record.data.channels[1:])
    return replace(record, data=Basin(tuple(deflections), load, offsets=offsets))


def peaks_alone(trial):
    return replace(trial, record=basin_of(trial.record))


def sweep(seed, count, cache=None):
    kinds = islice(cycle(KINDS), count)
    return [drop(np.random.default_rng([seed, 23, n]), kind, cache) for n, kind in enumerate(kinds)]


def stations(seed, count, cache=None):
    kinds = islice(cycle(KINDS), count)
    return [station(np.random.default_rng([seed, 24, n]), kind, cache) for n, kind in enumerate(kinds)]
