"""Wire a simulator as a rig file says. The two never meet otherwise: neither package knows the other."""

from fieldinv_drivers.rig import Rig
from fieldinv_drivers.rig_channel import RigChannel
from fieldinv_hil_sim.bench import Bench, Sensor

_LIKELY_MODULES = {"bridge": "NI 9237", "iepe": "NI 9234", "voltage": "NI 9205"}


def bench_for(rig: Rig) -> Bench:
    modules: dict[str, str] = {}
    if rig.device.driver == "ni":
        for wiring, model in _LIKELY_MODULES.items():
            modules = {
                channel.module: model for channel in rig.channels if channel.wiring == wiring
            } | modules
    pause = max(rig.trigger.hold_off, rig.trigger.after) + 0.1
    sensors = tuple(_sensor(channel) for channel in rig.channels)
    return Bench(
        rig.test, rig.device.driver, sensors, modules | rig.device.modules, rig.trigger.before + 0.02, pause
    )


def _sensor(channel: RigChannel) -> Sensor:
    return Sensor(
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
    )
