"""A profile from an FWD drop, through the transfer function from its load to each sensor.

A record ends before the ground is at rest. Load and motion are therefore both multiplied by a
falling exponential, which makes their ratio the response at complex frequencies, free of the cut.
"""

from dataclasses import dataclass, replace

import numpy as np

from fieldinv.forward.response import histories
from fieldinv.methods.base import Fit, Request
from fieldinv.methods.estimate import poor_fit
from fieldinv.methods.fwd.window import DropWindow
from fieldinv.methods.profile.inversion import POOR_FIT, ProfileProblem, invert_sounding
from fieldinv.methods.profile.sounding import Sounding
from fieldinv.model.plan import Plan

_DECAY = 5.0
"""The window falls by exp(-this) over the record."""
_WEAKEST_DRIVE = 0.12
_MOST_FREQUENCIES = 16
_LEAST_NOISE = 3e-3
"""What is left of the cut."""
_LOAD_NOISES = (0.002, 0.008, 0.03)


@dataclass(frozen=True, eq=False)
class DropProblem(ProfileProblem):
    """A drop posed for the profile method."""

    window: DropWindow

    def solve(self, request: Request) -> Fit:
        """The misfit is that of the windowed histories, as for the dynamic method."""
        window, plan = self.window, self.plan
        fit, table = invert_sounding(self.sounding, self.ground, plan, request)
        velocity = window.motion == "velocity"
        motions = histories(
            table,
            window.radius,
            window.offsets,
            window.load,
            window.sample_rate,
            "velocity" if velocity else "deflection",
        )
        prediction = motions @ window.operator
        misfit = float(np.linalg.norm(prediction - window.data) / np.linalg.norm(window.data))
        return replace(
            fit,
            misfit=misfit,
            doubts=poor_fit(misfit, plan, POOR_FIT),
            details={**fit.details, **window.details(), "spectral_misfit": fit.misfit},
            panels=(*fit.panels, *window.panels(prediction)),
        )


def transfer_function(window: DropWindow, plan: Plan) -> Sounding:
    """Compliance at the frequencies that the load drives, as far apart as the record can tell them."""
    time = window.time - window.time[0]
    frequencies = np.linspace(*window.band, 400)
    omegas = 2 * np.pi * frequencies - 1j * _DECAY / time[-1]
    drive = np.abs(np.exp(-1j * np.outer(omegas, time)) @ window.load)
    span = frequencies[drive >= _WEAKEST_DRIVE * drive.max()].max() - frequencies[0]
    count = int(np.clip(1.5 * span * time[-1], 4, _MOST_FREQUENCIES))
    omegas = omegas[0] + 2 * np.pi * span * (np.arange(count) + 0.5) / count
    transform = np.exp(-1j * np.outer(omegas, time))
    load = transform @ window.load
    divisor = load * (1j * omegas if window.motion == "velocity" else 1)
    return Sounding(
        omegas=omegas,
        offsets=window.offsets,
        radius=window.radius,
        compliance=transform @ window.motions.T / divisor[:, None],
        drive=np.abs(divisor) / np.abs(divisor).max(),
        sensor_gain=plan.errors.sensor_gain,
        load_gain=plan.errors.load_gain,
        timing=plan.errors.timing,
        least_noise=_LEAST_NOISE,
        load_noises=_LOAD_NOISES,
    )
