from dataclasses import replace

import numpy as np
import pytest

from fieldinv._base.errors import PlanError
from fieldinv.analysis.pipeline import check
from fieldinv.io.readers import read
from fieldinv.model.plan import Plan
from fieldinv.model.record import Channel, Record, Traces
from fieldinv.signals.gather import Gather
from fieldinv.signals.shot_files import stack_files
from fieldinv.signals.shots import shots
from fieldinv.signals.spectra import phase_velocity_spectrum

SPEED = 200.0
EVEN = 5.0 + np.arange(24)


def plane_wave(offsets=EVEN, noise=0.01, centre=40):
    phase = (np.pi * centre * (np.arange(1000) / 1000 - 0.2 - abs(offsets)[:, None] / SPEED)) ** 2
    samples = (1 - 2 * phase) * np.exp(-phase) + np.random.default_rng(0).normal(0, noise, phase.shape)
    channels = tuple(Channel(f"g{n}", "velocity", offset=float(x)) for n, x in enumerate(offsets, 1))
    return Record(Traces(samples, 1000, channels), "walkaway")


def plan_of(**tables):
    return Plan.from_dict({"test": "walkaway", **tables})


def gather_of(record, **tables):
    plan = plan_of(**tables)
    return Gather(shots(record.data, plan.geometry)[0], plan.window)


def findings(record, **tables):
    return {c.name: c for c in check(record, plan_of(**tables)).checks if c.status != "pass"}


def test_the_transform_is_equation_1_summed_directly():
    rng = np.random.default_rng(0)
    frequencies, distances, velocities = (
        np.linspace(5, 90, 200),
        rng.uniform(1, 50, 12),
        np.linspace(80, 400, 9),
    )
    spectra = rng.normal(size=(200, 12)) + 1j * rng.normal(size=(200, 12))
    phases = np.angle(spectra) + 2 * np.pi * frequencies[:, None] * distances / velocities[:, None, None]
    expected = abs(np.exp(1j * phases).mean(axis=2))
    assert phase_velocity_spectrum(spectra, frequencies, distances, velocities) == pytest.approx(expected)


@pytest.mark.parametrize("offsets", [EVEN, EVEN[::-1], -EVEN, np.geomspace(3, 30, 14)])
def test_the_ridge_is_the_wave_speed_from_either_end_and_at_any_spacing(offsets):
    assert gather_of(plane_wave(offsets)).ridge_velocities[2:] == pytest.approx(SPEED, rel=0.02)


def test_the_band_narrows_with_noise_and_stops_before_aliasing():
    quiet, noisy = (gather_of(plane_wave(EVEN / 2, noise)).band for noise in (0.003, 0.1))
    assert quiet[0] < noisy[0] < 40 < noisy[1] < quiet[1]
    assert gather_of(plane_wave(2 * EVEN)).band[1] == pytest.approx(SPEED / 4, rel=0.06)


def test_a_sound_line_passes_every_check():
    assert findings(plane_wave()) == {}


def test_aliasing_a_short_line_and_a_tight_window_warn():
    found = findings(plane_wave(2 * EVEN), window={"band": ["10 Hz", "80 Hz"]}, seismic={"depth": "30 m"})
    assert {name: check.status for name, check in found.items()} == {"aliasing": "warn", "line": "warn"}
    assert "too short to see 30.0 m" in found["line"].message
    assert (
        "widen time under [window]"
        in findings(plane_wave(), window={"time": ["0 s", "0.3 s"]})["window"].message
    )


@pytest.mark.parametrize("trace", [0, 6])
@pytest.mark.parametrize(
    ("name", "spoil"),
    [("response", np.zeros_like), ("polarity", np.negative), ("clipping", lambda x: x.clip(-0.4, 0.4))],
)
def test_a_bad_trace_fails_by_number_until_it_is_left_out(trace, name, spoil):
    record = plane_wave()
    samples = record.data.samples.copy()
    samples[trace] = spoil(samples[trace])
    record = replace(record, data=replace(record.data, samples=samples))
    found = findings(record)[name]
    assert (found.status, found.sensors) == ("fail", (trace + 1,))
    assert findings(record, geometry={"exclude": [trace + 1]}) == {}


def test_the_plan_overrides_the_geometry():
    doubled = gather_of(plane_wave(), geometry={"offsets": {"first": "10 m", "step": "2 m"}})
    assert np.median(doubled.ridge_velocities) == pytest.approx(2 * SPEED, rel=0.01)


@pytest.mark.parametrize(("count", "names"), [(1, ["gather"]), (2, ["gather"]), (3, ["gather", "spectrum"])])
def test_a_growing_line_is_drawn(count, names):
    assert [panel.name for panel in check(plane_wave(EVEN[:count])).panels] == names


@pytest.mark.parametrize("window", [{"time": ["2 s", "3 s"]}, {"band": ["600 Hz", "900 Hz"]}])
def test_a_window_outside_the_record_is_refused(window):
    with pytest.raises(PlanError, match=f"window.{next(iter(window))}"):
        findings(plane_wave(), window=window)


def test_the_stacked_wghs_ridge_follows_the_authors_curve(reference):
    folder = reference / "data" / "wghs"
    (record,) = stack_files([read(path)[0] for path in sorted(folder.glob("*.dat"))])
    frequencies, slowness, _ = np.loadtxt(folder / "nz_wghs_rayleigh_0.txt").T
    inside = (frequencies > 10) & (frequencies < 38)
    gather = gather_of(record)
    found = np.interp(frequencies[inside], gather.frequencies(40), gather.ridge_velocities)
    assert found == pytest.approx(1 / slowness[inside], rel=0.03)
