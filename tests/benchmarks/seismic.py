"""The walkaway and SPA figures. Needs FIELDINV_REFERENCE_DATA.

Optional peers, as in `timing.py`: FIELDINV_VISCOWAVE; FIELDINV_SWPROCESS, the phase-shift transform of
the 10 m Oysand shot at 210 frequencies and 281 velocities; FIELDINV_EVODCINV, 20,000 models against
the Oysand curve. Times are CPU seconds of one core.
"""

import json
import os
from pathlib import Path
from time import process_time

import numpy as np

from fieldinv.analysis.pipeline import check, invert
from fieldinv.io.readers import read
from fieldinv.model.plan import load_plan
from fieldinv.signals.spectra import phase_velocity_spectrum
from tests.benchmarks.timing import (
    Yardstick,
    history_yardstick,
    median_seconds,
    outside,
    peak_megabytes,
    report,
    timed,
)

_SEEDS = 10


def case_figures(folder, search, within, yardstick):
    plan, truth = load_plan(folder / "plan.toml"), json.loads((folder / "truth.json").read_text("utf-8"))
    (record,) = read(folder / "record.csv", plan)
    errors, times, held = [], [], []
    for seed in range(_SEEDS):
        result, seconds = timed(invert, record, plan, search=search, seed=seed)
        found = result.parameters
        times.append(seconds)
        errors.append(max(abs(found[name].value / value - 1) for name, value in truth.items()))
        held += [found[name].low <= value <= found[name].high for name, value in truth.items()]
    seconds = np.median(times)
    accuracy = f"{sum(error < within for error in errors)} of {_SEEDS} seeds within {within:.1%}"
    worst = f"worst {max(errors):.2%}, {np.mean(held):.0%} in their intervals"
    report(f"{folder.name}, {search}", seconds, f"{yardstick.runs(seconds)}; {accuracy}, {worst}")
    return record, plan


def transform(record):
    distances, velocities = 10 + 2.0 * np.arange(24), np.linspace(80, 360, 281)
    frequencies = np.fft.rfftfreq(record.data.samples.shape[1], 1 / record.data.sample_rate)[11:221]

    def ours():
        spectra = np.fft.rfft(record.data.samples)[:, 11:221].T
        return phase_velocity_spectrum(spectra, frequencies, distances, velocities)

    def plain():
        phases = np.angle(np.fft.rfft(record.data.samples)[:, 11:221].T)
        travel = 2 * np.pi * frequencies[:, None] * distances / velocities[:, None, None]
        return abs(np.exp(1j * (phases + travel)).mean(axis=2))

    np.testing.assert_allclose(ours(), plain(), atol=1e-9)
    peer = outside("FIELDINV_SWPROCESS")
    yardstick = Yardstick(
        "swprocess" if peer else "plain NumPy", peer or median_seconds(plain, clock=process_time)
    )
    seconds = median_seconds(ours, clock=process_time)
    report("Oysand's spectrum, 210 x 281", seconds, yardstick.speed(seconds))


def oysand(folder):
    plan = load_plan(folder / "plan.toml").revised(seismic={"depth": "10 m"})
    averages, times = [], []
    for seed in range(5):
        began = process_time()
        (record,) = read(folder / "Oysand_dx_2m_x1_10m_forward.dat", plan)
        averages.append(invert(record, plan, seed=seed).quantities["vs_average"].value)
        times.append(process_time() - began)
    seconds, peer = np.median(times), outside("FIELDINV_EVODCINV")
    against = f"; {Yardstick('evodcinv', peer).runs(seconds)}" if peer else ""
    report(
        "Oysand from the file",
        seconds,
        f"Vs over 10 m {min(averages):.1f} to {max(averages):.1f} m/s{against}",
    )
    transform(record)


def main():
    reference, yardstick = Path(os.environ["FIELDINV_REFERENCE_DATA"]), history_yardstick()
    cases = reference / "cases"
    record, plan = case_figures(cases / "walkaway-three-layer", "auto", 0.01, yardstick)
    print(f"Peak memory so far: {peak_megabytes():.0f} MB")
    report("Checks and plots of that line", median_seconds(lambda: check(record, plan), clock=process_time))
    case_figures(cases / "walkaway-three-layer", "anneal", 0.034, yardstick)
    case_figures(cases / "walkaway-four-layer", "auto", 0.03, yardstick)
    case_figures(cases / "spa-flexible", "auto", 0.03, yardstick)
    oysand(reference / "data" / "oysand")


if __name__ == "__main__":
    main()
