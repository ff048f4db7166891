"""From the road's motion to volts at the converter: sensor dynamics, coupling, filter and delay.

Responses are applied to spectra here, while the analysis removes them in the time domain, so neither
can hide a mistake of the other.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fieldinv._base.arrays import Complexes, Floats
from fieldinv_hil_sim import faults
from fieldinv_hil_sim.bench import SimulatedSensor
from fieldinv_hil_sim.impacts import LEAD_SAMPLES, Impact

_PASSBAND, _STOPBAND = 0.3, 0.48
"""Of the anti-alias filter, as shares of the sample rate."""
_GEOPHONE_RINGING = 0.45
"""How long a geophone takes to fall silent, s; a spectrum of less would wrap its tail onto its start."""


@dataclass(frozen=True)
class AnalogInput:
    """One input of a running device, and the sensor on it if there is one."""

    sensor: SimulatedSensor | None
    limit: float
    bits: int
    noise: float
    """Root mean square, V."""
    delay: float = 0.0
    coupling_frequency: float | None = None
    iepe: bool = False
    subtracted: SimulatedSensor | None = None
    """Another sensor that is wired to the negative side of a differential input."""


def volts_of(
    impact: Impact, inputs: Sequence[AnalogInput], rate: float, fault: str | None
) -> tuple[Floats, int]:
    """Each input's noiseless volts, and the sample at which the load peaks."""
    rings = any(
        analog.sensor and analog.sensor.natural_frequency and analog.sensor.name in impact.histories
        for analog in inputs
    )
    seconds = impact.prelude + impact.last + impact.length / rate + (_GEOPHONE_RINGING if rings else 0.02)
    count = 512 * int(seconds * rate / 512 + 1)
    frequencies = np.fft.rfftfreq(count, 1 / rate)
    laplace = 2j * np.pi * frequencies
    # The filter rolls off across `edge`. `train` repeats the impact for each rebound and each slow change.
    edge = np.clip((frequencies / rate - _PASSBAND) / (_STOPBAND - _PASSBAND), 0, 1)
    train = sum(size * np.exp(-laplace * (impact.prelude + time)) for time, size in impact.repeats)
    train = train + np.polyval(impact.slow_load[::-1], np.exp(-laplace * impact.duration / 2))
    common = train * np.cos(np.pi / 2 * edge) ** 2

    def spectrum_of(sensor: SimulatedSensor | None) -> Complexes:
        if sensor is None or sensor.name not in impact.histories:
            return np.zeros_like(laplace)
        return np.fft.rfft(impact.histories[sensor.name], count) * common * _response(sensor, laplace)

    wired = {analog.sensor.name: row for row, analog in enumerate(inputs) if analog.sensor}
    rows = [wired[name] for name in impact.histories if name in wired]
    volts = np.zeros((len(inputs), count))
    for row in rows:
        analog = inputs[row]
        spectrum = spectrum_of(analog.sensor) - spectrum_of(analog.subtracted)
        if fault == "unseated" and row == faults.faulty_row(rows):
            spectrum *= faults.rocking(laplace, impact.duration)
        volts[row] = np.fft.irfft(spectrum * np.exp(-laplace * analog.delay), count)
        if analog.sensor:
            volts[row] = volts[row].clip(-analog.sensor.saturation, analog.sensor.saturation)
        for corner in (analog.sensor and analog.sensor.coupling_frequency, analog.coupling_frequency):
            if corner:
                volts[row] = _ac_coupled(volts[row], corner, rate)
    if rows:
        faults.miswire(volts, fault, rows, np.array([analog.limit for analog in inputs]))
    peak = impact.prelude + impact.duration / 2 + max(analog.delay for analog in inputs)
    return volts, LEAD_SAMPLES + round(peak * rate)


def _response(sensor: SimulatedSensor, laplace: Complexes) -> Complexes:
    """Volts for each newton, or for each metre of deflection."""
    response = sensor.volts_per_unit * laplace**sensor.derivative
    if sensor.natural_frequency and sensor.damping:
        resonance = 2 * np.pi * sensor.natural_frequency
        response *= laplace**2 / (laplace**2 + 2 * sensor.damping * resonance * laplace + resonance**2)
    return response


def _ac_coupled(volts: Floats, corner: float, rate: float) -> Floats:
    """One RC pole: take away the charge that the capacitor has gathered and not yet lost."""
    step = 2 * np.pi * corner / rate
    memory = step * np.exp(-step * np.arange(len(volts)))
    memory[0] /= 2
    padded = 2 * len(volts)
    return volts - np.fft.irfft(np.fft.rfft(volts, padded) * np.fft.rfft(memory, padded))[: len(volts)]
