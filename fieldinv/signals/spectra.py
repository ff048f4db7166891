"""Fourier and plane-wave transforms of a gather."""

import numpy as np
from numpy.typing import NDArray

from fieldinv._base.arrays import TINY, Complexes, Floats


def fourier(motions: Floats, times: Floats, omega: Floats | Complexes) -> Complexes:
    """Spectra at any angular frequencies: U(w) = sum of u(t) exp(-i w t) over the samples.

    A frequency w - i sigma gives the spectrum under the window exp(-sigma t).

    Parameters
    ----------
    motions : (traces, samples)
    times : (samples,), s
    omega : (frequencies,), rad/s

    Returns
    -------
    (frequencies, traces), in the unit of the motions
    """
    kernel = np.exp(-1j * np.outer(omega, times))
    return kernel.real @ motions.T + 1j * (kernel.imag @ motions.T)


def unit_amplitude(spectra: Complexes) -> Complexes:
    """Keep only the phase. A zero stays zero."""
    return spectra / (abs(spectra) + TINY)


def phase_velocity_spectrum(
    spectra: Complexes, frequencies: Floats, distances: Floats, velocities: Floats
) -> Floats:
    """Ryden and Park's eq. 1: how well the traces line up at each phase velocity, from 0 to 1.

    S(f, c) = |sum over the N traces of exp(2 pi i f x / c) U(f, x) / |U(f, x)|| / N

    Parameters
    ----------
    spectra
        One row a frequency and one column a trace. Only their phases count.
    frequencies
        Evenly spaced, Hz.
    distances
        From the source, m; spaced in any way.
    velocities
        m/s. The result has a row for each, and a column for each frequency.
    """
    delays = 2j * np.pi * distances / velocities[:, None]
    # With even frequencies each steering matrix is the last times one fixed matrix.
    step = np.exp(delays * np.ptp(frequencies) / max(len(frequencies) - 1, 1))
    steering = np.exp(delays * frequencies[0])
    stacked = np.empty((len(frequencies), len(velocities)), dtype=complex)
    for row, phases in zip(stacked, unit_amplitude(spectra), strict=True):
        np.dot(steering, phases, out=row)
        steering *= step
    return abs(stacked).T / len(distances)


def ridge(spectrum: Floats, axis: Floats) -> Floats:
    """Where each column peaks along an evenly spaced axis, interpolated between its rows.

    `spectrum` is (rows, columns) and `axis` (rows,). A parabola through the top three rows gives each peak.
    """
    rows, columns = spectrum.argmax(axis=0).clip(1, len(axis) - 2), np.arange(spectrum.shape[1])
    below, top, above = (spectrum[rows + shift, columns] for shift in (-1, 0, 1))
    shift = (above - below) / (2 * np.maximum(2 * top - below - above, TINY))
    return axis[rows] + shift.clip(-1, 1) * (axis[1] - axis[0])


def running_mean(values: Floats, count: int) -> Floats:
    """Along the last axis, over about this many samples."""
    reach = count // 2
    padded = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(reach, reach)], mode="edge")
    return np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1, axis=-1).mean(axis=-1)


def runs(good: NDArray[np.bool_], gap: int = 0) -> list[slice]:
    """Each stretch of true values, bridging gaps of up to this many."""
    places = np.flatnonzero(good)
    found = np.split(places, np.flatnonzero(np.diff(places) > gap + 1) + 1)
    return [slice(int(run[0]), int(run[-1]) + 1) for run in found if len(run)]


def run_around(good: NDArray[np.bool_], index: int, gap: int = 0) -> slice:
    """The one of those that holds an index, which counts as true."""
    return next(run for run in runs(good | (np.arange(len(good)) == index), gap) if run.stop > index)
