"""How a whole answer for a drop grows at ten times the layers, sensors or samples."""

import subprocess
import sys

import numpy as np

import fieldinv
from fieldinv.analysis.prediction import haversine
from tests.benchmarks.timing import median_seconds, peak_megabytes, report

SIZES = {
    "3 layers, 8 sensors, 300 samples": (1, 8, 300),
    "30 layers, all unknown": (10, 8, 300),
    "80 sensors": (1, 80, 300),
    "3,000 samples": (1, 8, 3000),
}
GROUND = [("asphalt", 0.15, 4e9), ("granular", 0.3, 3e8), ("subgrade", 3.0, 8e7)]


def measure(parts, sensors, samples):
    layers, truth = [], {}
    for material, thickness, modulus in GROUND:
        for part in range(parts):
            known = {"thickness": f"{thickness / parts} m", "thickness_tolerance": "0 m", "exponent": 0.05}
            layers.append({"name": f"{material}{part}", "material": material, **known})
            truth[f"{material}{part}.modulus"] = modulus
    geometry = {
        "plate_radius": "150 mm",
        "offsets": [f"{offset} m" for offset in np.linspace(0, 1.75, sensors)],
    }
    plan, rate = fieldinv.Plan.from_dict({"layer": layers, "geometry": geometry}), samples / 0.06
    record = fieldinv.predict(plan, haversine(4e4, 0.03, rate, 0.06), rate, values=truth)
    assert fieldinv.invert(record, plan).misfit < 0.01
    print(median_seconds(lambda: fieldinv.invert(record, plan)), peak_megabytes())


def main():
    first = None
    for name, size in SIZES.items():
        program = [sys.executable, "-m", __spec__.name, *map(str, size)]
        seconds, megabytes = map(float, subprocess.check_output(program, text=True).split())
        first = first or seconds
        report(name, seconds, f"{seconds / first:.1f} times as long, {megabytes:.0f} MB")


if __name__ == "__main__":
    measure(*map(int, sys.argv[1:])) if sys.argv[1:] else main()
