"""How well each FWD rig recovers the simulated road: 20 stations, three loads, four seeds."""

import numpy as np

from fieldinv.analysis import pipeline
from fieldinv_hil_sim import road
from fieldinv_hil_sim.bench import Cue
from fieldinv_tui.survey.instrument import Instrument
from fieldinv_tui.survey.rigs import choose_rig, default_plan

LOADS = (26.7e3, 40e3, 53.4e3)


def errors(rig, seed):
    """For each drop, the worst relative error of a peak and of a modulus, and whether a check spoke."""
    plan = default_plan("fwd")
    with Instrument(choose_rig(rig), seed=seed) as instrument:
        for station in range(20):
            cue = Cue(chainage=25 * station, load=LOADS[station % 3])
            result = pipeline.invert(instrument.capture(cue), plan)
            _, *truth = instrument.simulator.trailer.truth.histories.values()
            moduli = [result.parameters[f"{name}.modulus"].value for name in road.moduli_at(cue.chainage)]
            yield (
                np.abs(result.deflections / np.max(truth, axis=1) - 1).max(),
                np.abs(np.divide(moduli, [*road.moduli_at(cue.chainage).values()]) - 1).max(),
                any(check.status != "pass" for check in result.checks),
            )


def main():
    for rig in ("sim:fwd-ni", "sim:fwd-serial"):
        peaks, moduli, flagged = np.transpose([row for seed in range(4) for row in errors(rig, seed)])
        print(
            f"{rig}: {len(peaks)} drops, worst peak {peaks.max():.2%}, worst modulus {moduli.max():.2%}, "
            f"{flagged.sum():.0f} flagged",
            flush=True,
        )


if __name__ == "__main__":
    main()
