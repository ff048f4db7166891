"""The NI modules that can be simulated, from their data sheets."""

from dataclasses import dataclass
from math import floor

from fieldinv._base.errors import FieldinvError


@dataclass(frozen=True)
class Module:
    model: str
    channels: int
    bits: int
    ranges: tuple[float, ...]
    """Rising, V; a bridge module's are V for each volt of excitation."""
    noise: float
    """Root mean square, as a share of the range."""
    fastest: float
    """Samples a second: of each channel, or of all together when multiplexed."""
    divisors: int = 0
    """A delta-sigma module runs only at its fastest rate over a whole number up to this."""
    delay_samples: float = 0.0
    delay_seconds: float = 0.0
    reports_delay: bool = False
    coupling_frequency: float | None = None
    current: float | None = None
    bridge: bool = False
    multiplexed: bool = False


_MODULES = (
    Module("NI 9234", 4, 24, (5.0,), 1e-5, 51200, 31, 40 + 5 / 512, 2.6e-6, False, 0.5, 0.002),
    Module("NI 9232", 3, 24, (30.0,), 5e-6, 102400, 104, 34.5, 3e-6, True, 0.1, 0.004),
    Module("USB-4431", 4, 24, (10.0,), 6e-6, 102400, 0, 39, 0, True, 0.8, 0.0021),
    Module("NI 9237", 4, 24, (0.025,), 2e-6, 50000, 31, 40 + 5 / 512, 4.5e-6, bridge=True),
    Module("NI 9215", 4, 16, (10.0,), 3e-5, 100000),
    Module("NI 9222", 4, 16, (10.0,), 3e-5, 500000),
    Module("NI 9205", 32, 16, (0.2, 1.0, 5.0, 10.0), 3e-5, 250000, multiplexed=True),
    Module("USB-6218", 32, 16, (0.2, 1.0, 5.0, 10.0), 3e-5, 250000, multiplexed=True),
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
    """The rate at which a task's channels, one module each, would run; None if it is too fast."""
    # In one chassis the fastest delta-sigma timebase drives every module.
    master = max((m for m in modules if m.divisors), key=lambda module: module.fastest, default=None)
    if master and wanted > master.fastest:
        return None
    if master:
        rate = master.fastest / min(master.divisors, floor(master.fastest / wanted + 1e-9))
    else:
        rate = _TIMEBASE / floor(_TIMEBASE / wanted)
    demands = ((rate * (modules.count(m) if m.multiplexed else 1), m) for m in modules if not m.divisors)
    return None if any(demand > 1.01 * module.fastest for demand, module in demands) else rate


def conversion_rate(module: Module, channels: int, rate: float) -> float:
    """A multiplexer allows each channel time to settle, unless that would overrun the sample period."""
    return max(1 / (1 / module.fastest + _SETTLING), channels * rate)
