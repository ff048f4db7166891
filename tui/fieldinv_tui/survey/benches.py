"""Wire a simulator as a rig file says."""

from fieldinv_drivers.rig import Rig
from fieldinv_drivers.rig_accessories import module_of
from fieldinv_drivers.rig_channel import RigChannel
from fieldinv_hil_sim.bench import (
    Bench,
    Recording,
    SimulatedEncoder,
    SimulatedSensor,
    SimulatedThermometer,
    Valve,
)

_LIKELY_MODULES = {
    "bridge": "NI 9237",
    "iepe": "NI 9234",
    "thermocouple": "NI 9211",
    "rtd": "NI 9217",
    "voltage": "NI 9205",
    "counter": "NI 9411",
    "line": "NI 9472",
}
"""For a module whose model the rig does not state: the first of these that it has a use for."""
_MOST_VOLTS_OF_A_4108 = 10.0


def bench_for(rig: Rig, recording: Recording | None = None) -> Bench:
    encoder = rig.encoder
    return Bench(
        rig.test,
        rig.device.driver,
        tuple(_sensor(channel) for channel in rig.channels),
        _likely_modules(rig) | rig.device.modules | (recording.modules if recording else {}),
        lead=rig.trigger.before + 0.02,
        pause=max(rig.trigger.hold_off, rig.trigger.after) + 0.1,
        encoder=SimulatedEncoder(encoder.counter, encoder.distance * encoder.polarity) if encoder else None,
        thermometers=tuple(
            SimulatedThermometer(each.input, each.measures, each.sensitivity, each.zero)
            for each in rig.thermometers
        ),
        valves=tuple(Valve(each.line, each.hammer, each.active == "high") for each in rig.outputs),
        recording=recording,
    )


def _likely_modules(rig: Rig) -> dict[str, str]:
    if rig.device.driver == "dataq":
        widest = max(each.range for each in rig.channels)
        return {"dataq": "4208" if widest > _MOST_VOLTS_OF_A_4108 else "4108"}
    uses: list[tuple[str, str]] = [
        *((each.input, each.wiring) for each in rig.channels),
        *((each.input, each.sensor) for each in rig.thermometers),
        *([(rig.encoder.counter, "counter")] if rig.encoder else []),
        *((each.line, "line") for each in rig.outputs),
    ]
    modules: dict[str, str] = {}
    for wanted, model in _LIKELY_MODULES.items():
        modules = {module_of(terminal): model for terminal, use in uses if use == wanted} | modules
    return modules


def _sensor(channel: RigChannel) -> SimulatedSensor:
    return SimulatedSensor(
        channel.name,
        channel.input,
        channel.measures,
        channel.volts_per_unit,
        offset=channel.offset or 0.0,
        hammer=channel.hammer,
        radius=channel.radius or 0.0,
        natural_frequency=channel.natural_frequency,
        damping=channel.damping,
        coupling_frequency=None if channel.wiring == "iepe" else channel.coupling_frequency,
        saturation=channel.saturation,
    )
