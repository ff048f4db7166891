"""Write the computed records of fieldinv/examples/. Run `python -m tests.studies.examples`."""

from pathlib import Path

import numpy as np

from fieldinv.forward.consolidation import DAY
from fieldinv.forward.elements.model import PlateLoad, surface_histories
from fieldinv.methods.settlement import Strata
from fieldinv.model.plan import load_plan
from fieldinv.model.structure import Structure
from tests.studies.synthetic import pulse

EXAMPLES = Path(__file__).parents[2] / "fieldinv" / "examples"

TABLE_6_2 = {
    "waste.compression": 0.26,
    "waste.permeability": 16.1e-9,
    "organics.compression": 0.40,
    "organics.permeability": 16.6e-9,
    "clay.compression": 0.07,
    "clay.permeability": 2.12e-9,
}
TABLE_7_1 = {"layer1.vp": 80.0, "layer2.vp": 50.0, "layer3.vp": 70.0, "layer4.vp": 100.0, "layer5.vp": 60.0}


def settle(times):
    """The strata of the example's plan, with the values of Table 6-2."""
    ground = Strata(load_plan(EXAMPLES / "settlement" / "plan.toml").settlement)
    return ground.settle(np.array([TABLE_6_2[".".join(key)] for key in ground.unknowns]), times)


def write_readings(path, rng):
    """Weekly readings for a year, with 7.5 mm of noise."""
    days, strata = np.arange(0, 365, 7), ["waste", "organics", "clay"]
    settled = settle(days * DAY)
    columns = [1e3 * settled[name] + rng.normal(0, 7.5, len(days)) for name in strata]
    _write(path, ["time [day]", *(f"{name} [mm]" for name in strata)], [days, *columns], "%.0f")


def write_waveforms(path, rng):
    """Three receivers over Table 7-1, with noise, on twice as fine a mesh as is fitted."""
    plan = load_plan(EXAMPLES / "dipping" / "plan.toml")
    structure, times = Structure(plan), np.arange(1000) / 1000
    table = structure.table(np.array([TABLE_7_1[name] for name in structure.names]))
    load = 20e3 * pulse(times, 0.05, 0.15)
    impact = PlateLoad(load, 1000, plan.geometry.plate_radius, np.array(plan.geometry.offsets), frequency=36)
    motions = surface_histories(table, impact)
    motions += rng.normal(0, 0.02 * abs(motions).max(), motions.shape)
    headings = ["time [ms]", "load [kN]", "d1 [um]", "d2 [um]", "d3 [um]"]
    _write(path, headings, [1e3 * times, load / 1e3, *(1e6 * motions)], "%.4g")


def _write(path, headings, columns, style):
    np.savetxt(
        path, np.transpose(columns), style, ",", header=",".join(headings), comments="", encoding="utf-8"
    )


if __name__ == "__main__":
    write_readings(EXAMPLES / "settlement" / "record.csv", np.random.default_rng(0))
    write_waveforms(EXAMPLES / "dipping" / "record.csv", np.random.default_rng(0))
