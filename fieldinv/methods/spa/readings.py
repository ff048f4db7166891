"""The device's five quick readings, and the moduli and thickness that follow from them."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import numpy as np

from fieldinv._base.arrays import Complexes, Floats
from fieldinv._base.errors import Withheld
from fieldinv.forward.lamb import rayleigh_ratio
from fieldinv.methods.spa import travel
from fieldinv.methods.spa.echo import (
    NEARLY_AS_HIGH,
    Delamination,
    EchoChoice,
    ExpectedThicknesses,
    expected_thicknesses,
)
from fieldinv.methods.spa.echo_spectrum import EchoSpectrum, Peak
from fieldinv.methods.spa.reading import (
    USABLE_SHARE,
    QuickReadings,
    deviation_of,
    planned,
    relative,
    sensors_of,
)
from fieldinv.model.panels import Axis, Curve, Panel
from fieldinv.model.plan import Plan
from fieldinv.model.record import MOTION_ORDER
from fieldinv.model.result import NORMAL_90, Check, Estimate
from fieldinv.signals.gather import WEAKEST_LOAD, Gather
from fieldinv.signals.shots import Shot
from fieldinv.signals.spectra import fourier
from fieldinv.signals.windows import ramp

_HIGHEST_FLEXURE = 800.0
"""Hz. Above it a slab no longer moves as one mass on a spring; the usual limit of the test."""
_GAIN_ERROR = 0.02
"""The load cell's and the geophone's calibrations together."""


@dataclass(frozen=True, eq=False)
class Oscillator:
    """One mass, spring and dashpot fitted to the flexibility spectrum, which is deflection over force."""

    frequencies: Floats
    measured: Complexes
    fitted: Complexes
    flexibility: Estimate
    damping: Estimate
    """The fraction of critical; 1 for that or more, which is no resonance at all."""


def oscillator(gather: Gather) -> Oscillator:
    shot = gather.shot
    if shot.load is None or shot.hammer is None:
        raise Withheld("the record does not hold the hammer's load")
    if not (shot.hammer.calibrated and shot.sensors[0].calibrated):
        raise Withheld("the load cell or the geophone is in counts, and both must be calibrated")
    width = shot.pulse.stop - shot.pulse.start
    if width < 4:
        raise Withheld(
            f"a sampling rate of {shot.sample_rate:g} Hz leaves {width} samples on the pulse; sample faster"
        )
    times = shot.times - shot.times[0]
    top = min(_HIGHEST_FLEXURE, 0.9 * shot.sample_rate / width)
    if 4 / times[-1] > top:
        raise Withheld(f"a record of {1000 * times[-1]:.3g} ms is too short to show the slab's slow bending")
    frequencies = np.linspace(1 / times[-1], top, 80)
    omega = 2 * np.pi * frequencies
    ending = ramp(4 * (1 - times / times[-1]))
    load, motion = fourier(np.array([shot.load, gather.levelled[0]]) * ending, times, omega).T
    measured = motion / load / (1j * omega) ** MOTION_ORDER[shot.sensors[0].measures]
    # k - m w^2 + i c w = 1 / flexibility; weighed twice by the flexibility, its error is the flexibility's.
    terms = np.array([np.ones(len(omega)), -(omega**2), 1j * omega]).T
    weights = abs(measured) ** 2
    design, target = (
        np.concatenate([part.real, part.imag]) for part in (terms * weights[:, None], weights / measured)
    )
    sizes = np.linalg.norm(design, axis=0)
    stiffness, mass, dashpot = coefficients = np.linalg.lstsq(design / sizes, target)[0] / sizes
    if stiffness <= 0 or dashpot <= 0:
        raise Withheld("the slab does not move as a mass on a spring would; check the geophone's polarity")
    fitted = 1 / (terms @ coefficients)
    error = np.hypot(np.linalg.norm(fitted - measured) / np.linalg.norm(measured), _GAIN_ERROR)
    ratio = relative(dashpot / (2 * np.sqrt(stiffness * max(mass, 1e-9))), 2 * error, "number")
    damping = Estimate(min(ratio.value, 1.0), min(ratio.low, 1.0), min(ratio.high, 1.0))
    return Oscillator(frequencies, measured, fitted, relative(1 / stiffness, error, "flexibility"), damping)


_DENSITY_ERROR = 0.02
"""Of a top layer whose density is taken from its mix design."""
_POISSON_ERROR = 0.04
"""What an assumed Poisson's ratio does to the logarithm of Vp over Vs."""
_ECHO_FACTOR_ERROR = 0.03
"""b runs from 0.91 to 0.96 with Poisson's ratio, and moves a little with what lies under the slab."""
_CONCRETE_VP = 4000.0
"""m/s. Where Vp is unknown it serves to tell the peaks apart, but never for a thickness."""
_ECHO_MARGIN = 1.2
"""The sampling must hold this much more than the likely echo, to show the far side of its peak."""
_BEYOND_THE_ECHO = 1.5
"""The hammer must reach this far above an echo, or a thinner layer's echo could have gone unexcited."""
_PEAK_ERROR = 1.01
"""The spectrum's own step."""
_FREQUENCY = Axis("Frequency", "frequency")


def take_readings(gathers: list[Gather], plan: Plan) -> QuickReadings:
    """Each hammer's gather, the sharper first. What cannot be read is withheld, with the reason."""
    found = QuickReadings()
    for reading in (_surface_waves, _body_waves, _impact_echo, _impulse_response) if gathers else ():
        reading(found, gathers, plan)
    return found


@contextmanager
def _reading(found: QuickReadings, *names: str) -> Iterator[None]:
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


def _surface_waves(found: QuickReadings, gathers: list[Gather], plan: Plan) -> None:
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
            raise Withheld("an SASW curve needs two sensors of one kind at known offsets")
        points = (
            Curve(c.name, c.velocities, c.wavelengths, "points", n)
            for n, c in enumerate(curves)
            if len(c.velocities)
        )
        axes = Axis("Phase velocity", "speed"), Axis("Wavelength", "distance", log=True, downward=True)
        if drawn := tuple(points):
            found.panels.append(Panel("sasw", "SASW curve", *axes, drawn))
        found.quantities["sasw.velocity"] = travel.sasw_velocity(curves, plan.seismic.sasw_wavelength)


def _body_waves(found: QuickReadings, gathers: list[Gather], plan: Plan) -> None:
    with _reading(found, "ubw.vp", "ubw.modulus"):
        gather = sensors_of(gathers, "acceleration", fewest=2)
        found.quantities["ubw.vp"] = vp = travel.body_wave(gather, found.quantities.get("usw.velocity"))
        error = np.hypot(deviation_of(vp), _POISSON_ERROR)
        found.quantities["ubw.modulus"] = _modulus(plan, vp.value / _vp_over_vs(plan), error)


def _echo_velocity(found: QuickReadings, plan: Plan) -> Estimate:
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


def _impact_echo(found: QuickReadings, gathers: list[Gather], plan: Plan) -> None:
    with _reading(found, "ie.frequency", "ie.thickness"):
        gather = sensors_of(gathers[:1], "acceleration", "velocity", "deflection")
        speed = plan.seismic.echo_factor * _CONCRETE_VP / 2
        with suppress(Withheld):
            speed = plan.seismic.echo_factor * _echo_velocity(found, plan).value / 2
        expected = expected_thicknesses(plan, speed)
        spectrum = _echo_spectrum(found, gather, expected, speed)
        try:
            echo = EchoChoice(spectrum.peaks, expected, speed, plan.units).echo()
        except Delamination as suspected:
            found.checks.append(Check("delamination", "warn", suspected.finding))
            # An upper limit on the frequency is a rule on thickness by another name.
            if not any(rule.quantity == "ie.frequency" and rule.max for rule in plan.all_limits):
                found.quantities["ie.frequency"] = _peak_frequency(spectrum, suspected.bending)
            raise
        _require_a_sharp_blow(gather.shot, echo)
        found.quantities["ie.frequency"] = frequency = _peak_frequency(spectrum, echo)
        error = np.hypot(deviation_of(_echo_velocity(found, plan)), _ECHO_FACTOR_ERROR)
        width = np.log([frequency.high, frequency.low]) - np.log(echo.frequency)
        below, above = np.hypot(NORMAL_90 * error, width)
        thickness = speed / echo.frequency
        found.quantities["ie.thickness"] = Estimate(
            thickness, float(thickness / np.exp(below)), float(thickness * np.exp(above)), "thickness"
        )


def _echo_spectrum(
    found: QuickReadings, gather: Gather, expected: ExpectedThicknesses, speed: float
) -> EchoSpectrum:
    """The spectrum, which is also added to the panels. Raises `Withheld` if it has no peak."""
    rate, (thinnest, thickest) = gather.shot.sample_rate, expected.searched
    likely = expected.least if expected.is_banded else np.sqrt(expected.least * expected.most) / _ECHO_MARGIN
    if speed / likely > USABLE_SHARE * rate:
        raise Withheld(
            f"the echo may lie at {speed / likely:.0f} Hz, too high for a sampling rate of {rate:g} Hz; "
            "sample faster"
        )
    lowest, highest = speed / thickest, min(speed / thinnest, USABLE_SHARE * rate)
    spectrum = EchoSpectrum(gather, lowest, highest)
    curve = Curve("", spectrum.frequencies, spectrum.heights / (spectrum.heights.max() or 1))
    found.panels.append(Panel("echo", "Impact echo", _FREQUENCY, Axis("Relative amplitude"), (curve,)))
    # With the blow itself left out, a true echo is no broad hump.
    if not spectrum.peaks or (gather.shot.load is not None and not spectrum.peaks[0].is_distinct):
        raise Withheld(
            f"no echo rings between {lowest:.0f} and {highest:.0f} Hz; "
            "the layer is too damped or too well bonded, or the hammer too soft"
        )
    return spectrum


def _peak_frequency(spectrum: EchoSpectrum, peak: Peak) -> Estimate:
    low, high = spectrum.extent(peak, NEARLY_AS_HIGH)
    value = peak.frequency
    return Estimate(value, min(low, value / _PEAK_ERROR), max(high, value * _PEAK_ERROR), "frequency")


def _require_a_sharp_blow(shot: Shot, echo: Peak) -> None:
    if shot.load is None:
        return
    omega = 2 * np.pi * np.linspace(0, _BEYOND_THE_ECHO * echo.frequency, 9)
    load = abs(fourier(shot.load[None], shot.times, omega))
    if load.min() < WEAKEST_LOAD * load[0, 0]:
        raise Withheld(
            f"the blow is too soft to rule out a thinner layer, which would echo above {echo.frequency:.0f} "
            "Hz; use a harder, lighter hammer"
        )


def _impulse_response(found: QuickReadings, gathers: list[Gather], plan: Plan) -> None:
    with _reading(found, "ir.flexibility", "ir.stiffness", "ir.damping", "ir.modulus"):
        fit = oscillator(sensors_of(gathers[::-1], "velocity"))
        curves = (
            Curve("measured", fit.frequencies, abs(fit.measured)),
            Curve("oscillator", fit.frequencies, abs(fit.fitted), "fit", 1),
        )
        axis = Axis("Flexibility", "flexibility")
        found.panels.append(Panel("flexibility", "Impulse response", _FREQUENCY, axis, curves))
        flexibility, error = fit.flexibility.value, deviation_of(fit.flexibility)
        found.quantities["ir.flexibility"] = fit.flexibility
        found.quantities["ir.stiffness"] = relative(1 / flexibility, error, "stiffness")
        found.quantities["ir.damping"] = fit.damping
        if plan.seismic.slab_length is None:
            raise Withheld("the plan gives no slab_length under [seismic]")
        poisson = planned(plan, -1, "poisson")
        shear = (1 - poisson) / (2 * plan.seismic.slab_length * flexibility * plan.seismic.slab_factor)
        found.quantities["ir.modulus"] = relative(2 * (1 + poisson) * shear, error, "modulus")
