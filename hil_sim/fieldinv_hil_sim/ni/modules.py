"""The NI modules that can be simulated, from their data sheets."""

from dataclasses import dataclass, replace
from math import floor

from nidaqmx.constants import TerminalConfiguration as Terminals

from fieldinv._base.errors import FieldinvError


@dataclass(frozen=True)
class Module:
    model: str
    channels: int = 0
    """Analog inputs."""
    bits: int = 24
    ranges: tuple[float, ...] = ()
    """Rising, V; a bridge module's are V for each volt of excitation."""
    noise: float = 0.0
    """Root mean square, as a share of the range."""
    fastest: float = 0.0
    """Samples a second: of each channel, or of all together when multiplexed."""
    divisors: int = 0
    """A delta-sigma module runs only at its fastest rate over a whole number up to this."""
    delay: tuple[float, float] = (0.0, 0.0)
    """Of its filter: so many samples, and so many seconds more."""
    reports_delay: bool = False
    coupling_frequency: float | None = None
    current: float | None = None
    """For IEPE sensors, A."""
    measures: tuple[str, ...] = ("voltage",)
    terminals: tuple[Terminals, ...] = (Terminals.DIFF,)
    multiplexed: bool = False
    repeats: bool = False
    """Whether it follows any clock, and gives each sample again until it has converted the next."""
    counters: int = 0
    encoder_pins: tuple[tuple[int, int], ...] = ()
    """The PFI lines on which each counter listens for A and B."""
    lines: int = 0
    """Digital outputs."""

    def terminals_of(self, number: int) -> tuple[Terminals, ...]:
        """How an input can be wired, its default first. Inputs 8 to 15 are the negative sides of 0 to 7."""
        return self.terminals[1:] if len(self.terminals) > 1 and number % 16 >= 8 else self.terminals


def _delta_sigma(
    model: str, channels: int, volts: float, fastest: float, delay: tuple[float, float]
) -> Module:
    return Module(model, channels, ranges=(volts,), noise=5e-6, fastest=fastest, divisors=31, delay=delay)


def _vibration(
    model: str, channels: int, volts: float, fastest: float, divisors: int, delay: tuple[float, float]
) -> Module:
    """A module for IEPE sensors. Those of 30 V have the lower corner and the larger current."""
    wide = volts == 30
    return replace(
        _delta_sigma(model, channels, volts, fastest, delay),
        noise=5e-6 if wide else 1e-5,
        divisors=divisors,
        coupling_frequency=0.1 if wide else 0.5,
        current=0.004 if wide else 0.002,
        measures=("voltage", "IEPE"),
        terminals=(Terminals.PSEUDO_DIFF,),
    )


def _multiplexed(model: str, counters: int = 0, lines: int = 0) -> Module:
    return Module(
        model,
        channels=32,
        bits=16,
        ranges=(0.2, 1.0, 5.0, 10.0),
        noise=3e-5,
        fastest=250000,
        terminals=(Terminals.DIFF, Terminals.RSE, Terminals.NRSE),
        multiplexed=True,
        counters=counters,
        lines=lines,
    )


_FILTER_SAMPLES = 40 + 5 / 512
# The delays of the 9230, 9231, 9232 and 9250 are invented, and the driver must ask the rig for them.
_MODULES = (
    _delta_sigma("NI 9229", 4, 60.0, 50000, (_FILTER_SAMPLES, 3.3e-6)),
    _delta_sigma("NI 9239", 4, 10.0, 50000, (_FILTER_SAMPLES, 3.3e-6)),
    _vibration("NI 9230", 3, 30.0, 12800, 13, (28.0, 3e-6)),
    _vibration("NI 9231", 8, 5.0, 51200, 31, (34.0, 3e-6)),
    _vibration("NI 9232", 3, 30.0, 102400, 104, (34.5, 3e-6)),
    _vibration("NI 9234", 4, 5.0, 51200, 31, (_FILTER_SAMPLES, 2.6e-6)),
    _vibration("NI 9250", 2, 5.0, 102400, 104, (34.0, 2.7e-6)),
    replace(
        _vibration("USB-4431", 4, 10.0, 102400, 0, (39, 0)),
        noise=6e-6,
        reports_delay=True,
        coupling_frequency=0.8,
        current=0.0021,
    ),
    replace(
        _delta_sigma("NI 9237", 4, 0.025, 50000, (_FILTER_SAMPLES, 4.5e-6)), noise=2e-6, measures=("bridge",)
    ),
    Module("NI 9215", 4, bits=16, ranges=(10.0,), noise=3e-5, fastest=100000),
    Module("NI 9222", 4, bits=16, ranges=(10.0,), noise=3e-5, fastest=500000),
    _multiplexed("NI 9205"),
    _multiplexed("USB-6218", counters=2, lines=8),
    Module("NI 9211", 4, ranges=(0.08,), fastest=14, measures=("voltage", "thermocouple"), repeats=True),
    Module("NI 9213", 16, ranges=(0.078,), fastest=75, measures=("voltage", "thermocouple"), repeats=True),
    Module(
        "NI 9219",
        4,
        ranges=(0.125, 1.0, 4.0, 15.0, 60.0),
        fastest=100,
        measures=("voltage", "bridge", "thermocouple", "RTD"),
        repeats=True,
    ),
    Module("NI 9217", 4, fastest=400, measures=("RTD",)),
    Module("NI 9401", counters=4, encoder_pins=((0, 2), (4, 6), (3, 0), (7, 4))),
    Module("NI 9411", counters=4),
    Module("NI 9472", lines=8),
)
_TIMEBASE = 20e6
_SETTLING = 10e-6


def module_named(model: str) -> Module:
    for module in _MODULES:
        if module.model[-4:] in model:
            return module
    known = ", ".join(module.model for module in _MODULES)
    raise FieldinvError(f"The simulator has no {model}; it has {known}.")


def coerced_rate(modules: list[Module], wanted: float) -> float | None:
    """The rate at which a task's channels, one module each, would run; None if it is refused.

    A multiplexer that cannot keep up is not refused: it only draws a warning.
    """
    if any(wanted > each.fastest * (1 if each.divisors else 1.01) for each in modules if not each.repeats):
        return None
    # In one chassis the fastest delta-sigma timebase drives every module.
    master = max((m for m in modules if m.divisors), key=lambda module: module.fastest, default=None)
    if master:
        return master.fastest / min(master.divisors, floor(master.fastest / wanted + 1e-9))
    return _TIMEBASE / floor(_TIMEBASE / wanted)


def conversion_rate(module: Module, channels: int, rate: float) -> float:
    """A multiplexer allows each channel time to settle, unless that would overrun the sample period."""
    return max(1 / (1 / module.fastest + _SETTLING), channels * rate)
