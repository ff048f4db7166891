"""What the simulated road really is at a station, to hold a survey's answers against."""

from collections.abc import Iterator

import numpy as np

from fieldinv._base import units
from fieldinv.model.names import sensor_label
from fieldinv_hil_sim import ground
from fieldinv_hil_sim.bench import Bench, Cue
from fieldinv_hil_sim.impacts import impact_of

_RATE = 5000.0


def described(bench: Bench, chainage: float, system: units.System) -> Iterator[str]:
    """Its layers, with moduli at 30 Hz; and under an FWD each sensor's peak at the usual load."""
    layers = ground.layers_at(chainage)
    yield f"True values at {units.chainage(chainage, system)}"
    for name, layer in zip(ground.moduli_at(chainage), layers, strict=False):
        extent = "top " * (name == "subgrade") + units.text(layer.thickness, "thickness", system)
        yield f"  {name.capitalize():<9} {units.text(layer.modulus, 'modulus', system):>9}, {extent}"
    if ground.is_on_rock(chainage):
        yield f"  Bedrock at {units.text(sum(each.thickness for each in layers[:-1]), 'distance', system)}"
    if bench.test == "fwd":
        cue = Cue(chainage=chainage)
        load, *moved = impact_of(cue, bench, _RATE, np.random.default_rng(0)).histories.values()
        yield f"Peak deflections under {units.text(cue.load, 'load', system)}"
        sensors = (each for each in bench.sensors if each.measures != "force")
        for number, (sensor, row) in enumerate(zip(sensors, moved, strict=True), 1):
            peak = units.text(row.max() * cue.load / load.max(), "deflection", system)
            yield f"  {sensor_label(number, sensor.offset, system).capitalize():<20} {peak:>9}"
