"""The device's five quick readings, and the moduli and thickness that follow from them."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from fieldinv._base.errors import Withheld
from fieldinv.forward.lamb import rayleigh_ratio
from fieldinv.methods.spa import resonance, travel
from fieldinv.methods.spa.reading import (
    USABLE_SHARE,
    Readings,
    deviation_of,
    planned,
    relative,
    sensors_of,
)
from fieldinv.model.panels import Axis, Curve, Panel
from fieldinv.model.plan import Plan
from fieldinv.model.result import Estimate
from fieldinv.signals.gather import Gather

_DENSITY_ERROR = 0.02
_POISSON_ERROR = 0.04
"""What an assumed Poisson's ratio does to the logarithm of Vp over Vs."""
_ECHO_FACTOR_ERROR = 0.03
_USUAL_ECHO, _LOWEST_ECHO = 10e3, 1e3
_FREQUENCY = Axis("Frequency", "frequency")


def take_readings(gathers: list[Gather], plan: Plan) -> Readings:
    """Each hammer's gather, the sharper first. What cannot be read is withheld, with the reason."""
    found = Readings()
    for reading in (_surface_waves, _body_waves, _impact_echo, _impulse_response) if gathers else ():
        reading(found, gathers, plan)
    return found


@contextmanager
def _reading(found: Readings, *names: str) -> Iterator[None]:
    """When a step fails, withhold those of these that have not been read by then."""
    try:
        yield
    except Withheld as reason:
        found.withheld.update({name: str(reason) for name in names if name not in found.quantities})


def _vp_over_vs(plan: Plan) -> float:
    poisson = planned(plan, 0, "poisson")
    return float(np.sqrt((1 - poisson) / (0.5 - poisson)))


def _modulus(plan: Plan, vs: float, deviation: float) -> Estimate:
    modulus = 2 * planned(plan, 0, "density") * (1 + planned(plan, 0, "poisson")) * vs**2
    return relative(modulus, np.hypot(2 * deviation, _DENSITY_ERROR), "modulus")


def _surface_waves(found: Readings, gathers: list[Gather], plan: Plan) -> None:
    curves = []
    with _reading(found, "usw.velocity", "usw.modulus"):
        gather = sensors_of(gathers, "acceleration", fewest=2)
        curves = travel.phase_velocities(gather)
        velocity = travel.surface_wave(gather, curves, planned(plan, 0, "thickness"))
        found.quantities["usw.velocity"] = velocity
        vs = velocity.value / rayleigh_ratio(planned(plan, 0, "poisson"))
        found.quantities["usw.modulus"] = _modulus(plan, vs, deviation_of(velocity))
    with suppress(Withheld):
        curves = curves + travel.phase_velocities(sensors_of(gathers[::-1], "velocity", fewest=2))
    curves = [curve.within_spacings() for curve in curves]
    with _reading(found, "sasw.velocity"):
        if not curves:
            raise Withheld("it needs two sensors of one kind at known offsets")
        points = (
            Curve(c.name, c.velocities, c.wavelengths, "points", n)
            for n, c in enumerate(curves)
            if len(c.velocities)
        )
        wavelength = Axis("Wavelength", "distance", log=True, downward=True)
        if drawn := tuple(points):
            found.panels.append(
                Panel("sasw", "SASW curve", Axis("Phase velocity", "speed"), wavelength, drawn)
            )
        found.quantities["sasw.velocity"] = travel.sasw_velocity(curves, plan.seismic.sasw_wavelength)


def _body_waves(found: Readings, gathers: list[Gather], plan: Plan) -> None:
    with _reading(found, "ubw.vp", "ubw.modulus"):
        vp = travel.body_wave(
            sensors_of(gathers, "acceleration", fewest=2), found.quantities.get("usw.velocity")
        )
        found.quantities["ubw.vp"] = vp
        error = np.hypot(deviation_of(vp), _POISSON_ERROR)
        found.quantities["ubw.modulus"] = _modulus(plan, vp.value / _vp_over_vs(plan), error)


def _echo_velocity(found: Readings, plan: Plan) -> Estimate:
    """The plan's Vp, or else the surface wave's, which is steadier than the first arrival's."""
    if plan.seismic.echo_velocity:
        return relative(plan.seismic.echo_velocity, 0.01, "speed")
    with suppress(Withheld):
        if surface := found.quantities.get("usw.velocity"):
            vp = surface.value / rayleigh_ratio(planned(plan, 0, "poisson")) * _vp_over_vs(plan)
            return relative(vp, np.hypot(deviation_of(surface), _POISSON_ERROR), "speed")
    if "ubw.vp" not in found.quantities:
        raise Withheld("Vp could not be measured; set echo_velocity under [seismic]")
    return found.quantities["ubw.vp"]


def _impact_echo(found: Readings, gathers: list[Gather], plan: Plan) -> None:
    with _reading(found, "ie.frequency", "ie.thickness"):
        gather = sensors_of(gathers[:1], "acceleration", "velocity", "deflection")
        frequencies, amplitudes = resonance.echo_spectrum(gather)
        expected, rate, factor = _USUAL_ECHO, gather.shot.sample_rate, plan.seismic.echo_factor
        with suppress(Withheld):
            expected = factor * _echo_velocity(found, plan).value / (2 * planned(plan, 0, "thickness"))
        band = plan.seismic.echo_band
        stride = max(int(len(frequencies) * min(3 * expected / frequencies[-1], 1)) // 800, 1)
        shown = np.flatnonzero(frequencies <= (band[1] if band else 3 * expected))[::stride]
        curve = Curve("", frequencies[shown], amplitudes[shown])
        found.panels.append(Panel("echo", "Impact echo", _FREQUENCY, Axis("Amplitude over noise"), (curve,)))
        if (needed := band[1] if band else 1.2 * expected) > USABLE_SHARE * rate:
            raise Withheld(
                f"the echo may lie at {needed:.0f} Hz, too high for a sampling rate of {rate:g} Hz"
            )
        frequency = resonance.echo_frequency(gather, band or (_LOWEST_ECHO, np.inf))
        found.quantities["ie.frequency"] = frequency
        vp = _echo_velocity(found, plan)
        error = np.linalg.norm([deviation_of(vp), deviation_of(frequency), _ECHO_FACTOR_ERROR])
        found.quantities["ie.thickness"] = relative(
            factor * vp.value / (2 * frequency.value), float(error), "thickness"
        )


def _impulse_response(found: Readings, gathers: list[Gather], plan: Plan) -> None:
    with _reading(found, "ir.flexibility", "ir.stiffness", "ir.damping", "ir.modulus"):
        fit = resonance.oscillator(sensors_of(gathers[::-1], "velocity"))
        curves = (
            Curve("measured", fit.frequencies, abs(fit.measured)),
            Curve("oscillator", fit.frequencies, abs(fit.fitted), "fit", 1),
        )
        found.panels.append(
            Panel("flexibility", "Impulse response", _FREQUENCY, Axis("Flexibility", "flexibility"), curves)
        )
        flexibility, error = fit.flexibility.value, deviation_of(fit.flexibility)
        found.quantities["ir.flexibility"] = fit.flexibility
        found.quantities["ir.stiffness"] = relative(1 / flexibility, error, "stiffness")
        found.quantities["ir.damping"] = fit.damping
        if plan.seismic.slab_length is None:
            raise Withheld("it needs slab_length under [seismic]")
        poisson = planned(plan, -1, "poisson")
        shear = (1 - poisson) / (2 * plan.seismic.slab_length * flexibility * plan.seismic.slab_factor)
        found.quantities["ir.modulus"] = relative(2 * (1 + poisson) * shear, error, "modulus")
