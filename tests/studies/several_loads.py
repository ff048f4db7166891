"""Stress dependence on real basins: `python -m tests.studies.several_loads`, with the reference data.

RIOHTrack's stations were each tested at four loads. The three lightest are fitted together, and predict the
basin under the heaviest; so does the same fit with moduli that ignore the load.
"""

import os
from collections import defaultdict
from pathlib import Path

import numpy as np

import fieldinv
from fieldinv.analysis.station import fit_station

THICKNESSES = {"asphalt": "thickness_AC_cm", "base": "thickness_BC_cm", "subbase": "thickness_SB_cm"}
REFERENCE_LOAD = 68e3
"""The middle one of the three."""


def plan_for(record):
    """The bases are cement-treated, but for the one structure that has asphalt straight on gravel."""
    centimetres = {name: record.columns[column] for name, column in THICKNESSES.items()}
    lower = "stabilised" if centimetres["base"] else "granular"
    layers = [
        {"name": name, "material": "asphalt" if name == "asphalt" else lower, "thickness": f"{each} cm"}
        for name, each in centimetres.items()
        if each
    ]
    return fieldinv.Plan.from_dict(
        {
            "layer": [*layers, {"name": "subgrade", "material": "subgrade"}],
            "geometry": {
                "plate_radius": f"{record.plate_radius} m",
                "offsets": [f"{offset} m" for offset in record.data.offsets],
            },
            "indices": {"load": f"{REFERENCE_LOAD} N"},
        }
    )


def error(joint, plan, record, stress_dependent):
    """The predicted basin's mean deflection over the measured one's, less 1; and the misfit."""
    names = [name for name in joint.draws if stress_dependent or not name.endswith(".load_exponent")]
    values = {name: joint.parameters[name] for name in names}
    predicted = np.array(fieldinv.predict(plan, record.data.load, values=values).data.deflections)
    measured = np.array(record.data.deflections)
    return predicted.sum() / measured.sum() - 1, np.linalg.norm(predicted - measured) / np.linalg.norm(
        measured
    )


def main():
    stations, exponents, errors = defaultdict(list), [], []
    for record in fieldinv.read(
        Path(os.environ["FIELDINV_REFERENCE_DATA"]) / "data/riohtrack/multi_load.csv"
    ):
        stations[record.station].append(record)
    for records in stations.values():
        plan = plan_for(records[0])
        drops = [
            (record, fieldinv.invert(record, plan)) for record in sorted(records, key=lambda r: r.data.load)
        ]
        if len(drops) != 4 or any(result.failed for _, result in drops):
            continue
        joint = fit_station(drops[:3], plan)
        exponents.append(joint.parameters["subgrade.load_exponent"])
        errors.append(
            [*error(joint, plan, drops[3][0], True), *error(joint, plan, drops[3][0], False), joint.misfit]
        )
    quartiles = np.quantile([each.value for each in exponents], [0.25, 0.5, 0.75]).round(3)
    reach = np.median([(each.high - each.low) / 2 for each in exponents])
    softening = sum(each.high < 0 for each in exponents)
    print(f"{len(exponents)} stations. The subgrade's exponent has the quartiles {quartiles} +- {reach:.2f};")
    print(
        f"its whole interval is below zero at {softening}, and above at {sum(e.low > 0 for e in exponents)}."
    )
    bias, misfit, linear_bias, linear_misfit, own = np.median(errors, axis=0)
    print(f"The heaviest basin, medians: bias {bias:+.1%} and misfit {misfit:.3f} with the exponents,")
    print(
        f"{linear_bias:+.1%} and {linear_misfit:.3f} without. The three fitted basins' own misfit: {own:.3f}."
    )


if __name__ == "__main__":
    main()
