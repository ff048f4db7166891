"""How well each FWD rig recovers the simulated road: 20 stations, three loads, four seeds."""

import numpy as np

from fieldinv.analysis import pipeline
from fieldinv_hil_sim import ground as road
from fieldinv_hil_sim.bench import Cue
from fieldinv_tui.survey.instrument import OperatedRig
from fieldinv_tui.survey.rigs import choose_rig, default_plan

LOADS = (26.7e3, 40e3, 53.4e3)


def errors(rig, seed):
    """For each drop: its worst peak's error over the 1 % + 2 um allowed; each modulus's relative error;
    whether each interval holds the truth; and whether a check warned.
    """
    plan = default_plan("fwd")
    with OperatedRig(choose_rig(rig), seed=seed) as instrument:
        for station in range(20):
            cue = Cue(chainage=25 * station, load=LOADS[station % 3])
            result = pipeline.invert(instrument.capture(cue), plan)
            _, *histories = instrument.simulator.trailer.truth.histories.values()
            peaks, moduli = np.max(histories, axis=1), road.moduli_at(cue.chainage)
            found = [(result.parameters[f"{name}.modulus"], true) for name, true in moduli.items()]
            yield (
                (np.abs(result.deflections - peaks) / (0.01 * peaks + 2e-6)).max(),
                [abs(estimate.value / true - 1) for estimate, true in found],
                [estimate.low <= true <= estimate.high for estimate, true in found],
                any(check.status != "pass" for check in result.checks),
            )


def main():
    for rig in ("sim:fwd-ni", "sim:fwd-serial"):
        drops = [row for seed in range(4) for row in errors(rig, seed)]
        peaks, moduli, held, warned = map(np.array, zip(*drops, strict=True))
        print(
            f"{rig}: {len(drops)} drops, {warned.sum()} with a warning; the worst peak errs by "
            f"{peaks.max():.2f} of what is allowed; moduli err by {np.median(moduli):.1%} in the median and "
            f"{moduli.max():.0%} at worst, and {held.mean():.0%} of their intervals hold the truth",
            flush=True,
        )


if __name__ == "__main__":
    main()
