"""The panels of the profile method."""

from collections.abc import Sequence

import numpy as np

from fieldinv._base.arrays import Complexes, Floats
from fieldinv.methods.profile.sounding import Sounding
from fieldinv.model.panels import Axis, Curve, Panel
from fieldinv.model.result import Slice

_FREQUENCY = Axis("Frequency", "frequency")
_MOST_SENSORS = 12
_MOST_POINTS = 200


def response_panels(sounding: Sounding, predicted: Complexes | None = None) -> tuple[Panel, ...]:
    """The `amplitude` and `phase` of the readings, with a prediction of them."""
    if not len(sounding.readings):
        return ()
    fitted = np.zeros_like(sounding.compliance)
    fitted[sounding.measured] = 0 if predicted is None else predicted
    amplitudes, phases = [], []
    for colour, sensor in enumerate(
        range(0, len(sounding.offsets), -(-len(sounding.offsets) // _MOST_SENSORS))
    ):
        rows = np.flatnonzero(sounding.measured[:, sensor])[:: -(-len(fitted) // _MOST_POINTS)]
        x, label = sounding.frequencies[rows], f"{sounding.offsets[sensor]:.3g} m"
        amplitudes.append(Curve(label, x, np.abs(sounding.compliance[rows, sensor]), "points", colour))
        phases.append(Curve(label, x, np.angle(sounding.compliance[rows, sensor]), "points", colour))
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
    value, low, high = np.repeat(
        [(piece.shear_modulus, piece.low, piece.high) for piece in slices], 2, axis=0
    ).T
    curves = [
        Curve("90 % band", np.concatenate([low, high[::-1]]), np.concatenate([depths, depths[::-1]]), "band"),
        Curve("suggested layers", np.repeat(moduli, 2), np.repeat(edges, 2)[1:-1], "fit", 1),
        Curve("profile", value, depths),
    ]
    if resolved_depth < depths[-1]:
        curves.append(
            Curve("not seen below", np.array([low.min(), high.max()]), np.full(2, resolved_depth), "limit")
        )
    x = Axis("Shear modulus", "modulus", log=bool(high.max() > 10 * low.min()))
    return Panel(
        "profile", "Stiffness against depth", x, Axis("Depth", "distance", downward=True), tuple(curves)
    )


def dispersion_panel(frequencies: Floats, modal: Floats, effective: Floats) -> Panel:
    """The `dispersion` of the suggested layers. Modes far faster than what is measured are left out."""
    seen = np.isfinite(effective)
    shown = modal < 2 * effective[seen].max(initial=0.0)
    x = np.broadcast_to(frequencies[:, None], modal.shape)
    curves = (
        Curve("modes", x[shown], modal[shown], "points"),
        Curve("effective", frequencies[seen], effective[seen], colour=1),
    )
    return Panel(
        "dispersion",
        "Dispersion of the suggested layers",
        _FREQUENCY,
        Axis("Phase velocity", "speed"),
        curves,
    )
