"""The plots of a gather and its spectra."""

from math import ceil

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.forward.lamb import MODES, lamb_velocities
from fieldinv.forward.materials import shear_moduli
from fieldinv.model.layers import Property
from fieldinv.model.panels import Axis, Curve, HeatMap, Panel
from fieldinv.signals.gather import Gather

_FREQUENCIES, _VELOCITIES, _TIMES = 96, 80, 300
"""Pixels: about what a terminal or a third of a page can show."""


def record_panels(gather: Gather) -> tuple[Panel, ...]:
    """The traces, and once there are enough of them their spectrum."""
    if not gather.is_line:
        return (_gather_panel(gather),)
    spectrum = gather.spectrum(*spectrum_axes(gather))
    return _gather_panel(gather), _spectrum_panel(gather, "spectrum", "Phase-velocity spectrum", spectrum)


def fit_panels(gather: Gather, measured: Floats, predicted: Floats, table: Floats) -> tuple[Panel, ...]:
    curves = _lamb_curves(gather, table)
    return (
        _spectrum_panel(gather, "spectrum", "Measured spectrum", measured, curves),
        _spectrum_panel(gather, "predicted", "Predicted spectrum", predicted, curves),
        _spectrum_panel(gather, "difference", "Measured minus predicted", measured - predicted),
    )


def spectrum_axes(gather: Gather) -> tuple[Floats, Floats]:
    return gather.frequencies(_FREQUENCIES), np.linspace(*gather.velocity_range, _VELOCITIES)


def _gather_panel(gather: Gather) -> Panel:
    located = gather.shot.located
    places = gather.distances if located else np.array(gather.shot.numbers, dtype=float)
    order = np.argsort(places)
    motions, times = gather.levelled[order, gather.span], gather.shot.times[gather.span]
    # Each pixel keeps its largest sample, so that short waves do not vanish.
    stride = ceil(len(times) / _TIMES)
    pixels = motions[:, : len(times) // stride * stride].reshape(len(order), -1, stride)
    values = np.take_along_axis(pixels, abs(pixels).argmax(axis=2)[..., None], axis=2)[..., 0]
    values = values / (abs(values).max(axis=1, keepdims=True) + 1e-300)
    return Panel(
        "gather",
        "Gather, each trace to its own scale",
        Axis("Offset", "mark") if located else Axis("Trace"),
        Axis("Time", "time", downward=True),
        heat_map=HeatMap(places[order], times[::stride][: values.shape[1]], values.T, "Motion", signed=True),
    )


def _spectrum_panel(
    gather: Gather, name: str, title: str, values: Floats, curves: tuple[Curve, ...] = ()
) -> Panel:
    heat_map = HeatMap(*spectrum_axes(gather), values, "Amplitude", signed=name == "difference")
    axes = Axis("Frequency", "frequency"), Axis("Phase velocity", "speed")
    return Panel(name, title, *axes, curves, heat_map)


def _lamb_curves(gather: Gather, table: Floats) -> tuple[Curve, ...]:
    """The top layer's, where they cross the spectrum. Only a layer stiffer than the next acts as a plate."""
    top, frequencies = table[0], gather.frequencies(_FREQUENCIES)
    if len(table) < 2 or top[Property.MODULUS] <= table[1, Property.MODULUS]:
        return ()
    vs = 1 / np.sqrt(top[Property.DENSITY] / shear_moduli(table[:1], 2 * np.pi * frequencies + 0j)[0]).real
    poisson, thickness = top[Property.POISSON], top[Property.THICKNESS]
    return tuple(
        Curve(mode, frequencies, lamb_velocities(frequencies, vs, poisson, thickness, mode), "limit", colour)
        for colour, mode in enumerate(MODES, 1)
    )
