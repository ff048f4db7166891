"""The traces here are sums of fading tones. At Vp 4000 m/s, a slab of 200 mm echoes at 9.6 kHz."""

import json
from dataclasses import replace

import numpy as np
import pytest

import fieldinv
from fieldinv import Channel, Plan, Record, Traces
from fieldinv.survey.soft_blow import as_one_deck

PLAN = Plan(
    test="spa", seismic={"echo_velocity": "4000 m/s"}, accept=[{"quantity": "ie.thickness", "min": "150 mm"}]
)
ECHO, SWAY, SENSOR = (9.6e3, 1, 15), (1.2e3, 3, 12), (63e3, 15, 25)
SOUND = {"H-10", "L-20", "D-04", "D-16", "D-28", "D-34", "D-46", "D-58"}
SOUND |= {f"x{place:02}y12" for place in (2, 4, 5, 15, 16, 18)}


def trace(*tones, station="1", seed=0):
    """Each tone is a frequency, an amplitude and a quality factor."""
    times = (np.arange(2000) / 2e5 - 1e-3).clip(0)
    motion = sum(
        size * np.sin(2 * np.pi * f * times) * np.exp(-np.pi * f * times / q) for f, size, q in tones
    )
    motion = motion + np.random.default_rng(seed).normal(0, 0.01, len(times))
    return Record(Traces(motion[None], 2e5, (Channel("a1", "acceleration"),)), "spa", station=station)


def with_slab(thickness, plan=PLAN):
    slab = {"name": "slab", "material": "concrete", "thickness": thickness}
    return plan.revised(layer=[slab, {"name": "ground", "material": "subgrade"}])


def findings(result):
    return [check.name for check in result.checks if check.status != "pass" and check.name != "record"]


@pytest.mark.parametrize("plan", [PLAN, with_slab(["150 mm", "250 mm"]), with_slab("210 mm")])
@pytest.mark.parametrize("others", [[], [SWAY], [SENSOR], [(24e3, 8, 25)], [SWAY, SENSOR, (18.3e3, 1, 15)]])
def test_the_echo_is_told_from_sway_overtones_and_the_sensor(plan, others):
    result = fieldinv.invert(trace(ECHO, *others), plan)
    assert result.quantities["ie.thickness"].value == pytest.approx(0.2, rel=0.03)
    assert (result.verdict, result.method, findings(result)) == ("go", None, [])


@pytest.mark.parametrize("plan", [PLAN, with_slab("200 mm"), with_slab(["100 mm", "400 mm"])])
@pytest.mark.parametrize("bending", [2.4e3, 4e3, 5.5e3, 7e3])
def test_bending_over_a_crack_is_a_finding_and_never_a_thickness(plan, bending):
    result = fieldinv.invert(trace((bending, 1, 30), (1.35 * bending, 0.5, 30), SENSOR), plan)
    assert (result.verdict, findings(result)) == ("unsure", ["delamination"])
    assert "ie.thickness" not in result.quantities
    assert "suspected delamination" in result.reason


@pytest.mark.parametrize("bending", [3e3, 5e3, 6e3])
def test_one_lone_slow_tone_is_no_thick_slab_unless_the_plan_allows_one(bending):
    result = fieldinv.invert(trace((bending, 1, 30)), PLAN)
    assert (result.verdict, findings(result)) == ("unsure", ["delamination"])


def test_a_lone_trace_is_not_told_what_other_sensors_would_have_read():
    assert not fieldinv.invert(trace(ECHO), PLAN).notes
    on_body_waves = PLAN.revised(accept=[{"quantity": "ubw.vp", "min": "3000 m/s"}])
    assert "fewer than 2 accelerometers" in fieldinv.invert(trace(ECHO), on_body_waves).reason


def test_a_delamination_passes_neither_through_a_band_nor_a_rule_on_frequency():
    cracked = trace((4e3, 1, 30), (9e3, 0.3, 30))
    assert (
        fieldinv.invert(cracked, PLAN.revised(seismic={"echo_band": ["7 kHz", "14 kHz"]})).verdict == "unsure"
    )
    by_frequency = PLAN.revised(accept=[{"quantity": "ie.frequency", "max": "11 kHz"}])
    assert fieldinv.invert(cracked, by_frequency).verdict == "unsure"


@pytest.mark.parametrize("other", [(7e3, 0.8, 15), (12.5e3, 1, 15), (15e3, 2, 15)])
def test_two_peaks_that_could_be_the_echo_are_both_named(other):
    result = fieldinv.invert(trace(ECHO, other), PLAN)
    assert result.verdict == "unsure"
    assert "two peaks could be the echo" in result.reason
    assert result.reason.count("kHz") == 2


@pytest.mark.parametrize(
    ("thickness", "plan", "verdict"),
    [
        (0.11, PLAN, "no-go"),
        (0.11, with_slab("200 mm"), "no-go"),
        (0.07, with_slab("75 mm"), "no-go"),
        (0.3, PLAN, "go"),
        (0.36, with_slab(["200 mm", "400 mm"]), "go"),
        (0.6, with_slab("600 mm"), "go"),
    ],
)
def test_thin_and_thick_slabs_are_still_read(thickness, plan, verdict):
    result = fieldinv.invert(trace((1920 / thickness, 1, 15), SENSOR), plan)
    assert result.quantities["ie.thickness"].value == pytest.approx(thickness, rel=0.03)
    assert result.verdict == verdict


@pytest.mark.parametrize("tones", [[SENSOR], [SWAY], [(9.6e3, 1, 0.7)]])
def test_no_echo_is_made_of_the_sensor_the_sway_or_the_blow_alone(tones):
    result = fieldinv.invert(trace(*tones), PLAN)
    assert (result.verdict, "ie.thickness" in result.quantities) == ("unsure", False)


@pytest.fixture(scope="module")
def real_traces(reference):
    paths = [*(reference / "data" / "impact-echo").iterdir(), *(reference / "data" / "slab").iterdir()]
    return {path.stem: fieldinv.read(path, PLAN)[0] for path in paths}


@pytest.mark.parametrize("plan", [PLAN, with_slab(["150 mm", "250 mm"])])
def test_real_slabs(real_traces, plan):
    results = {name: fieldinv.invert(record, plan) for name, record in real_traces.items()}
    for name, result in results.items():
        thickness = result.quantities.get("ie.thickness")
        if name not in SOUND:
            assert (result.verdict, thickness) == ("unsure", None), name
        elif name.startswith("x"):
            assert result.verdict != "no-go", name
            assert thickness is None or thickness.low - 0.01 < 0.2 < thickness.high, name
        else:
            assert (result.verdict, thickness.value) == ("go", pytest.approx(0.2, rel=0.15)), name
        assert not (name in SOUND and findings(result)), name
    assert sum(findings(result) == ["delamination"] for result in results.values()) >= 14


@pytest.mark.parametrize(
    ("names", "drawn"),
    [
        (["A-02", "A-04", "B-02", "B-04"], ["     2 4", "A    + D", "B    X +"]),
        (["x1y7", "x3y7", "x1y9", "x5y9"], ["     1 3 5", "7    + D", "9    X   +"]),
        (["tap4", "tap2", "tap3", "tap1"], ["     1 2 3 4", "     + D X +"]),
        (["north", "mid", "south", "kerb"], ["     1 2 3 4", "     + D X +"]),
    ],
)
def test_a_line_or_grid_of_points_is_drawn(run, tmp_path, names, drawn):
    kinds = [ECHO], [(4e3, 1, 30), (5.5e3, 0.5, 30)], [(16e3, 1, 15)], [ECHO, SENSOR]
    paths = [tmp_path / f"{name}.txt" for name in names]
    for seed, (path, tones) in enumerate(zip(paths, kinds, strict=True)):
        np.savetxt(path, np.c_[np.arange(2000) / 2e5, trace(*tones, seed=seed).data.samples[0]])
    (plan := tmp_path / "plan.toml").write_text(PLAN.as_toml(), "utf-8")
    db, picture, report = (tmp_path / name for name in ("slab.db", "map.svg", "report.html"))
    printed = run("invert", *paths, "--plan", plan, "--db", db, "--plot", picture).stdout
    assert "\n".join([*drawn, "+ go (2)   X no-go (1)   D suspected delamination (1)"]) in printed
    assert "suspected delamination" in picture.read_text("utf-8")
    fieldinv.write_report(db, report, detail="none")
    html = report.read_text("utf-8")
    assert f"delamination is suspected at 1 of the 4 points: {names[1]}." in html
    assert f"delamination, a level crack inside the slab, at station {names[1]}." in html
    assert "cannot decide at" not in html


CRACK = [(2.6e3, 1, 30), (3.4e3, 0.5, 30)]


def soft(number):
    """A sound deck's echo, under a stronger ring that differs a little from point to point."""
    return [(3.9e3 * (1 + 0.03 * (number % 5 - 2)), 3, 30), (8.6e3, 0.5, 15)]


def deck(*kinds):
    return [trace(*tones, station=str(seed), seed=seed) for seed, tones in enumerate(kinds, 1)]


SOFT_DECK = deck(*map(soft, range(6)), CRACK, [ECHO])
CAUSES = [["soft-blow"]] * 6 + [["delamination"], []]


@pytest.mark.parametrize(
    "rule",
    [{"min": "7 kHz"}, {"min": "1 kHz"}, {"max": "12 kHz"}, None],
    ids=["min", "low", "max", "thickness"],
)
def test_points_that_ring_alike_are_neither_delaminated_nor_judged(rule):
    plan = PLAN.revised(accept=[{"quantity": "ie.frequency", **rule}]) if rule else PLAN
    results = as_one_deck([fieldinv.invert(each, plan) for each in SOFT_DECK])
    assert [findings(each) for each in results] == CAUSES
    for result in results[:6]:
        assert (result.verdict, result.held_by.kind) == ("unsure", "soft-blow")
        assert "smaller steel ball" in result.held_by.remedy
        assert "delamination" not in json.dumps(result.as_json()).lower()


@pytest.mark.parametrize(
    "records",
    [
        deck(*[CRACK] * 5, *[[ECHO]] * 5),
        deck(*[CRACK] * 4),
        deck(*([(tone, 1, 30), (1.3 * tone, 0.5, 30)] for tone in (2.3e3, 2.8e3, 3.4e3, 4.2e3, 5e3, 6e3))),
        [replace(each, station="1") for each in deck(*[CRACK] * 6)],
    ],
    ids=["half the deck", "one patch", "cracks of all sizes", "one point tapped again"],
)
def test_real_delaminations_are_still_named(records):
    results = [fieldinv.invert(each, PLAN) for each in records]
    assert sum(findings(each) == ["delamination"] for each in results) >= 4
    assert as_one_deck(results) == results


def test_the_cracks_in_real_slabs_are_not_put_down_to_the_blow(real_traces):
    for of_the_slab in (True, False):
        records = [each for name, each in real_traces.items() if name.startswith("x") == of_the_slab]
        results = [fieldinv.invert(each, PLAN) for each in records]
        assert as_one_deck(results) == results


@pytest.fixture
def soft_files(tmp_path):
    paths = [tmp_path / f"point-{each.station}.txt" for each in SOFT_DECK]
    for path, record in zip(paths, SOFT_DECK, strict=True):
        np.savetxt(path, np.c_[np.arange(2000) / 2e5, record.data.samples[0]])
    (tmp_path / "plan.toml").write_text(PLAN.as_toml(), "utf-8")
    return *paths, "--plan", tmp_path / "plan.toml"


@pytest.mark.parametrize("words", ["invert", "check", "invert --db s.db"])
def test_the_commands_say_that_the_blow_was_too_soft(run, soft_files, tmp_path, monkeypatch, words):
    monkeypatch.chdir(tmp_path)
    printed = run(*words.split(), *soft_files).stdout
    # `check` sums up each kind of warning.
    assert printed.count("WARN soft-blow") == (1 if words == "check" else 6)
    assert printed.count("WARN delamination") == 1
    assert "The blow was too soft at 6 of the 8 points, which ring alike; tap again" in printed
    lines = run(*words.replace("s.db", "t.db").split(), *soft_files, "--json").stdout.splitlines()
    warned = [[c["name"] for c in json.loads(line)["checks"] if c["status"] == "warn"] for line in lines]
    assert [[name for name in each if name != "record"] for each in warned] == CAUSES


@pytest.mark.parametrize("is_analysed", [True, False])
def test_the_report_and_the_exports_say_that_the_blow_was_too_soft(run, soft_files, tmp_path, is_analysed):
    run("import", *soft_files, "--db", db := tmp_path / "s.db")
    if is_analysed:
        run("reanalyse", "--db", db, *soft_files[-2:], "--jobs", 1)
        assert "too soft" in run("list", "--db", db).stdout
    fieldinv.write_report(db, tmp_path / "a.html", detail="none")
    html = (tmp_path / "a.html").read_text("utf-8")
    assert "too soft for impact echo at stations point-1, " in html
    assert "delamination is suspected at 1 of the 8 points: point-7." in html
    fieldinv.export(db, tmp_path / "a.csv", table="records")
    rows = (tmp_path / "a.csv").read_text("utf-8").lower().splitlines()[1:]
    said = [[name for name in ("soft", "delamination") if name in row] for row in rows]
    assert said == [["soft"]] * 6 + [["delamination"], []]


def test_a_survey_follows_its_points_as_they_come_and_go(tmp_path):
    def causes():
        return [each.held_by and each.held_by.kind for each in store.stations()]

    with fieldinv.Store(tmp_path / "s.db") as store:
        returned = [fieldinv.invert_stored(store, store.add(each), PLAN) for each in SOFT_DECK[:5]]
        assert [findings(each) for each in returned] == [["delamination"]] * 4 + [["soft-blow"]]
        assert causes() == ["soft-blow"] * 5
        store.reject(5, "on a joint")
        assert [findings(store.result(key)) for key in range(1, 5)] == [["delamination"]] * 4
        fieldinv.invert_stored(store, store.add(SOFT_DECK[5]), PLAN)
        assert causes() == ["soft-blow"] * 4 + [None, "soft-blow"]
        assert fieldinv.reanalyse(store, PLAN, jobs=1).analysed == 0
