"""Known shear-modulus profiles, their records, and how near an inversion comes to them."""

import json
from dataclasses import dataclass

import numpy as np

from fieldinv.io import readers
from fieldinv.model.layers import Layer, as_table
from fieldinv.model.plan import Plan, load_plan
from fieldinv.model.record import Readings, Record
from tests.thin_layers import thin_layer_compliance

RADIUS = 0.15
KINDS = ("layered", "paved", "graded", "deep")


@dataclass(frozen=True)
class Site:
    record: Record
    plan: Plan
    bottoms: np.ndarray
    moduli: np.ndarray

    def fitness(self, bottoms, moduli):
        """Mashayekh's eq. 38, exactly, for a profile of steps."""
        widths, truth, found = self._against(bottoms, moduli)
        return float(np.sqrt(widths @ (truth - found) ** 2 / (widths @ truth**2)))

    def fitness_of(self, result):
        return self.fitness(*np.array([(piece.bottom, piece.shear_modulus) for piece in result.profile]).T)

    def coverage_of(self, result):
        """The share of the depth at which the band holds the truth."""
        rows = np.array([(piece.bottom, piece.low, piece.high) for piece in result.profile])
        widths, truth, band = self._against(rows[:, 0], rows[:, 1:])
        return float(widths @ ((band[:, 0] <= truth) & (truth <= band[:, 1])) / widths.sum())

    def _against(self, bottoms, values):
        edges = np.unique(np.minimum([0.0, *self.bottoms, *bottoms], min(self.bottoms[-1], bottoms[-1])))
        middles = (edges[:-1] + edges[1:]) / 2
        truth = self.moduli[np.searchsorted(self.bottoms, middles)]
        return np.diff(edges), truth, np.asarray(values)[np.searchsorted(bottoms, middles)]


def case_site(folder):
    plan = load_plan(folder / "plan.toml")
    truth = json.loads((folder / "truth.json").read_text(encoding="utf-8"))["profile"]
    bottoms, moduli = np.array([(layer["bottom"], layer["shear_modulus"]) for layer in truth]).T
    return Site(readers.read(folder / "record.csv", plan)[0], plan, bottoms, moduli)


def site_table(plan, bottoms, moduli):
    stated = plan.profile
    thicknesses = np.diff(bottoms, prepend=0.0)
    if stated.bottom == "half-space":
        thicknesses[-1] = np.inf
    return as_table(
        [
            Layer(
                2 * (1 + stated.poisson) * modulus, thickness, stated.poisson, stated.density, stated.damping
            )
            for modulus, thickness in zip(moduli, thicknesses, strict=True)
        ]
    )


def harmonic_record(frequencies, offsets, compliance):
    frequency, offset = np.meshgrid(frequencies, offsets, indexing="ij")
    columns = {"frequency": frequency, "offset": offset, "real": compliance.real, "imag": compliance.imag}
    return Record(Readings({name: values.ravel() for name, values in columns.items()}), test="harmonic")


def computed_site(bottoms, moduli, frequencies, offsets, noise=0.0, seed=0, **profile):
    """A site with the readings that it gives. `noise` is relative, and `profile` holds keys of the plan."""
    bottoms, moduli = np.array(bottoms, dtype=float), np.array(moduli, dtype=float)
    stated = {"bottom": "rock", "poisson": 0.25, "density": "1800 kg/m3", "damping": 0.02} | profile
    plan = Plan.from_dict(
        {
            "test": "harmonic",
            "geometry": {"plate_radius": f"{RADIUS} m"},
            "profile": {"depth": f"{bottoms[-1]} m", **stated},
        }
    )
    omegas = 2 * np.pi * np.asarray(frequencies)
    exact = thin_layer_compliance(site_table(plan, bottoms, moduli), omegas, offsets, RADIUS)
    errors = np.random.default_rng(seed).normal(0, 1 / np.sqrt(2), (*exact.shape, 2)) @ [1, 1j]
    record = harmonic_record(frequencies, offsets, exact * (1 + max(noise, 1e-6) * errors))
    return Site(record, plan, bottoms, moduli)


def random_site(kind, sensors, noise, seed):
    """A site of one of `KINDS`, sounded as the cases are. `deep` lies on a half-space, under ten sensors."""
    rng = np.random.default_rng([seed, KINDS.index(kind), sensors])
    deep, count = kind == "deep", 14 if kind == "graded" else rng.integers(2, 5)
    depth = round(rng.uniform(12, 22) if deep else rng.uniform(1.5, 3.5), 1)
    bottoms = np.cumsum(rng.uniform(0.4, 1.6, count) * np.arange(1, count + 1) ** (0.7 * deep))
    bottoms *= depth / bottoms[-1]
    moduli = rng.uniform(60e6, 200e6) * rng.uniform(1, 2.5, count)
    if kind == "paved":
        top = min(rng.uniform(0.1, 0.3), bottoms[0] / 2)
        bottoms, moduli = np.append(top, bottoms), np.append(moduli[0] * rng.uniform(2, 10), moduli)
    elif kind == "graded":
        moduli = moduli[0] / 2 * (1 + rng.uniform(1, 4) * bottoms / depth)
    elif deep:
        moduli = np.append(rng.uniform(10e6, 80e6, count - 1), rng.uniform(100e6, 300e6))
    bands = (5, 10, 20, 40) if deep else (25, 50, 100, 150)
    frequencies = np.sort(np.concatenate([rng.uniform(bands[0] / 10, band, 10) for band in bands]))
    offsets = [0, 1, 2, 4, 6, 9, 12, 16, 20, 25] if deep else [0, 0.3, 0.6][:sensors]
    keys = {"bottom": "half-space", "poisson": 0.35} if deep else {"damping": 0.001}
    return computed_site(bottoms, moduli, frequencies, offsets, noise, seed, **keys)
