"""A profile from an FWD drop, through the transfer function from its load to each sensor.

A record ends before the ground is at rest. Load and motion are therefore both multiplied by a
falling exponential, which makes their ratio the response at complex frequencies, free of the cut.
"""

from dataclasses import dataclass, replace

import numpy as np

from fieldinv.forward.response import histories
from fieldinv.methods.base import Fit, Request, poor_fit, relative_misfit
from fieldinv.methods.fwd.window import DropWindow
from fieldinv.methods.profile.ground import plan_ground
from fieldinv.methods.profile.inversion import POOR_FIT, ProfileProblem
from fieldinv.methods.profile.readings import FrequencyResponse
from fieldinv.model.plan import Plan
from fieldinv.model.record import Motion, Record
from fieldinv.signals.drop import Drop

_DECAY = 5.0
"""The window falls by exp(-this) over the record. A judgement: 0.7 % is left at the cut, and a stronger
window would hide the late, deep arrivals.
"""
_WEAKEST_LOAD = 0.12
"""The band ends where the load's spectrum falls to this share of its peak. A judgement: that is near the end
of a pulse's main lobe.
"""
_MOST_FREQUENCIES = 16
"""A judgement of time. An ordinary drop holds no more that are independent."""
_LEAST_NOISE = 3e-3
"""Relative: what the window leaves of the cut, taken as half of exp(-`_DECAY`)."""
_LOAD_NOISES = (0.002, 0.008, 0.03)
"""Trial errors of the load's spectrum, relative to its peak. Judgements: a clean, an ordinary and a poor load
cell.
"""


@dataclass(frozen=True, eq=False)
class DropProblem(ProfileProblem):
    """A drop posed for the profile method."""

    window: DropWindow

    def solve(self, request: Request) -> Fit:
        """The misfit is that of the windowed histories, as for the dynamic method."""
        window = self.window
        fit, table = self._invert(request)
        motion: Motion = "velocity" if window.motion == "velocity" else "deflection"
        motions = histories(
            table, window.layout.even_radius, window.offsets, window.load, window.sample_rate, motion
        )
        prediction = motions @ window.operator
        misfit = relative_misfit(prediction, window.data)
        others = (each for each in fit.findings if each.kind != "poor-fit")
        return replace(
            fit,
            misfit=misfit,
            findings=(*poor_fit(misfit, self.plan, POOR_FIT), *others),
            details={**fit.details, **window.details(), "spectral_misfit": fit.misfit},
            panels=(*fit.panels, *window.panels(prediction)),
        )


def pose_drop(drop: Drop, record: Record, plan: Plan) -> DropProblem:
    """Pose an FWD drop that has a load history. This raises any `PlanError`, and starts no fit."""
    window = DropWindow.of(drop, plan)
    response = transfer_function(window, plan)
    return DropProblem(response, plan_ground(plan, response, record.columns), plan, window)


def transfer_function(window: DropWindow, plan: Plan) -> FrequencyResponse:
    """A drop's compliance (m/N) at the frequencies that its load drives.

    H(w) = sum u(t) exp(-iwt) / sum F(t) exp(-iwt), at w = 2 pi f - i `_DECAY` / T, for a record of length
    T. Velocities are also divided by iw. The frequencies are about 1 / (1.5 T) apart.
    """
    time = window.time - window.time[0]
    frequencies = np.linspace(*window.band, 400)
    omegas = 2 * np.pi * frequencies - 1j * _DECAY / time[-1]
    spectrum = np.abs(np.exp(-1j * np.outer(omegas, time)) @ window.load)
    span = frequencies[spectrum >= _WEAKEST_LOAD * spectrum.max()].max() - frequencies[0]
    count = int(np.clip(1.5 * span * time[-1], 4, _MOST_FREQUENCIES))
    omegas = omegas[0] + 2 * np.pi * span * (np.arange(count) + 0.5) / count
    transform = np.exp(-1j * np.outer(omegas, time))
    load = transform @ window.load
    divisor = load * (1j * omegas if window.motion == "velocity" else 1)
    return FrequencyResponse(
        omegas=omegas,
        offsets=window.offsets,
        radius=window.layout.even_radius,
        compliance=transform @ window.motions.T / divisor[:, None],
        load_strength=np.abs(divisor) / np.abs(divisor).max(),
        sensor_gain=plan.errors.sensor_gain,
        load_gain=plan.errors.load_gain,
        timing=plan.errors.timing,
        least_noise=_LEAST_NOISE,
        load_noises=_LOAD_NOISES,
    )
