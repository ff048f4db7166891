"""The textbook layered model in plain NumPy: the yardstick when no peer is given, and a second opinion.

It solves for the four wave amplitudes of every layer at once, and integrates over evenly spaced
wavenumbers by the midpoint rule. It shares no code with the package.
"""

import numpy as np
from scipy.special import j0, j1

RADIUS = 0.15
OFFSETS = np.array([0, 0.2, 0.3, 0.45, 0.6, 0.9, 1.2, 1.5])
# Young's modulus, thickness, Poisson's ratio, density, exponent
PAVEMENT = [(4e9, 0.15, 0.35, 2300, 0.2), (3e8, 0.25, 0.35, 2000, 0.03), (8e7, np.inf, 0.35, 1800, 0.03)]
SAMPLE_RATE = 5000
LOAD = 4e4 * np.sin(np.pi * np.clip((np.arange(300) / SAMPLE_RATE - 0.004) / 0.03, 0, 1)) ** 2


def flexibility(layers, k, omega):
    """The surface displacement for a unit traction at each wavenumber."""
    size = 4 * len(layers)
    system = np.zeros((len(k), size + 4, size), dtype=complex)
    for index, (modulus, thickness, poisson, density, exponent) in enumerate(layers):
        shear = modulus / (2 + 2 * poisson) * (1j * omega / (60 * np.pi)) ** exponent
        ks2 = density * omega**2 / shear
        p, s = np.sqrt(k**2 - ks2 * (0.5 - poisson) / (1 - poisson)), np.sqrt(k**2 - ks2)
        g, bend = shear / 1e8, 2 * k**2 - ks2
        down = np.array([[k, s], [p, k], [2 * g * k * p, g * bend], [g * bend, 2 * g * k * s]]).transpose(
            2, 0, 1
        )
        up = down * np.array([1, -1, -1, 1])[:, None]
        decay = np.exp(-np.stack([p, s], axis=1) * min(thickness, 1e6))[:, None, :]
        columns = slice(4 * index, 4 * index + 4)
        system[:, 4 * index : 4 * index + 4, columns] = np.concatenate([down, up * decay], axis=2)
        system[:, 4 * index + 4 : 4 * index + 8, columns] = -np.concatenate([down * decay, up], axis=2)
    traction = np.zeros((len(k), size, 1))
    traction[:, 1] = 1e-8
    return (system[:, 1, None] @ np.linalg.solve(system[:, 2:-2], traction))[:, 0, 0]


def compliance(layers, radius, offsets, omega, step=0.05, largest=150.0):
    """The deflection for a unit force on a disk."""
    k = np.arange(step / 2, largest, step)
    return (
        j0(np.outer(offsets, k)) @ (flexibility(layers, k, omega) * j1(k * radius)) * step / (np.pi * radius)
    )


def standard_basin():
    """A frequency so low that inertia is lost in it stands for the static load."""
    return compliance([(*layer[:4], 0.0) for layer in PAVEMENT], RADIUS, OFFSETS, 3.0 - 1j).real


def standard_history(length=512, frequencies=30):
    time = np.arange(length) / SAMPLE_RATE
    sigma = 6 / time[-1]
    spectrum = np.fft.rfft(np.pad(LOAD, (0, length - len(LOAD))) * np.exp(-sigma * time))[:frequencies]
    omega = 2 * np.pi * np.arange(frequencies) * SAMPLE_RATE / length - 1j * sigma
    response = np.array([compliance(PAVEMENT, RADIUS, OFFSETS, each) for each in omega]).T
    return (np.fft.irfft(response * spectrum, length) * np.exp(sigma * time))[:, : len(LOAD)]
