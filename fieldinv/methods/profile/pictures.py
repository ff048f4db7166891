"""The panels of the profile method."""

from collections.abc import Sequence
from math import ceil

import numpy as np

from fieldinv._base.arrays import Complexes, Floats
from fieldinv._base.errors import AnalysisError
from fieldinv.methods.profile.readings import FrequencyResponse
from fieldinv.model.layers import LOSS_COLUMNS
from fieldinv.model.panels import Axis, Curve, Panel
from fieldinv.model.result import Slice

_FREQUENCY = Axis("Frequency", "frequency")
_MOST_SENSORS = 12
_MOST_POINTS = 200
"""With `_MOST_SENSORS`, about what a plot can show; the rest are skipped evenly."""


def response_panels(response: FrequencyResponse, predicted: Complexes | None = None) -> tuple[Panel, ...]:
    """The `amplitude` and `phase` of the readings, with a prediction of them."""
    if not len(response.readings):
        return ()
    fitted = np.zeros_like(response.compliance)
    fitted[response.measured] = 0 if predicted is None else predicted
    amplitudes, phases = [], []
    sensors = len(response.offsets)
    sensor_step, row_step = ceil(sensors / _MOST_SENSORS), ceil(len(fitted) / _MOST_POINTS)
    for colour, sensor in enumerate(range(0, sensors, sensor_step)):
        rows = np.flatnonzero(response.measured[:, sensor])[::row_step]
        x, label = response.frequencies[rows], f"{response.offsets[sensor]:.3g} m"
        amplitudes.append(Curve(label, x, np.abs(response.compliance[rows, sensor]), "points", colour))
        phases.append(Curve(label, x, np.angle(response.compliance[rows, sensor]), "points", colour))
        if predicted is not None:
            amplitudes.append(Curve("", x, np.abs(fitted[rows, sensor]), "fit", colour))
            phases.append(Curve("", x, np.angle(fitted[rows, sensor]), "fit", colour))
    suffix = "" if predicted is None else " and fit"
    amplitude = Axis("Deflection per load", "flexibility", log=True)
    return (
        Panel("amplitude", f"Amplitude{suffix}", _FREQUENCY, amplitude, tuple(amplitudes)),
        Panel("phase", f"Phase{suffix}", _FREQUENCY, Axis("Phase", "angle"), tuple(phases)),
    )


def profile_panel(slices: Sequence[Slice], edges: Floats, moduli: Floats, resolved_depth: float) -> Panel:
    """The `profile` with its band, the suggested layers (edges and moduli), and the depth of resolution."""
    depths = np.array([(piece.top, piece.bottom) for piece in slices]).ravel()
    moduli_of_slices = [(piece.shear_modulus, piece.low, piece.high) for piece in slices]
    value, low, high = np.repeat(moduli_of_slices, 2, axis=0).T
    curves = [
        Curve("90 % band", np.concatenate([low, high[::-1]]), np.concatenate([depths, depths[::-1]]), "band"),
        Curve("suggested layers", np.repeat(moduli, 2), np.repeat(edges, 2)[1:-1], "fit", 1),
        Curve("profile", value, depths),
    ]
    if resolved_depth < depths[-1]:
        across = np.array([low.min(), high.max()])
        curves.append(Curve("not seen below", across, np.full(2, resolved_depth), "limit"))
    x = Axis("Shear modulus", "modulus", log=bool(high.max() > 10 * low.min()))
    y = Axis("Depth", "distance", downward=True)
    return Panel("profile", "Stiffness against depth", x, y, tuple(curves))


def dispersion_panels(table: Floats, response: FrequencyResponse) -> tuple[Panel, ...]:
    """The `dispersion` of a layer table without its damping; nothing, where no wave travels in the band."""
    from fieldinv.forward.thin_layers.dispersion import dispersion_curves  # SciPy is slow to import

    frequencies = np.linspace(0.05, 1, 32) * response.frequencies[-1]
    elastic = table.copy()
    elastic[:, LOSS_COLUMNS] = 0.0
    try:
        modal, effective = dispersion_curves(elastic, frequencies, response.radius)
    except AnalysisError:  # too many wavelengths deep for thin layers, which the fit did not need
        return ()
    seen = np.isfinite(effective)
    if not seen.any():
        return ()
    shown = modal < 2 * effective[seen].max()  # Far faster modes would flatten the plot.
    x = np.broadcast_to(frequencies[:, None], modal.shape)
    curves = (
        Curve("modes", x[shown], modal[shown], "points"),
        Curve("effective", frequencies[seen], effective[seen], colour=1),
    )
    velocity = Axis("Phase velocity", "speed")
    return (Panel("dispersion", "Dispersion of the suggested layers", _FREQUENCY, velocity, curves),)
