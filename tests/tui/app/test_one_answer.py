"""Four stations, measured with one sensor 8 % high, get the same answers by every route."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import fieldinv
from fieldinv_tui import acquire
from fieldinv_tui.app.workspace import Workspace
from tests.trailers import linear_plan
from tests.tui.app.crew import at_work

PLAN = linear_plan().revised(sequence={"seating": 0, "repeats": 2})
MODULI = [f"{layer}.modulus" for layer in ("asphalt", "base", "subgrade")]
HAMMER = Path(__file__).parents[2] / "inputs" / "hammer"
SHOTS = [HAMMER / f"traffic-{number}.sgy" for number in (1, 2, 3)]
SOIL = """
test = "walkaway"
seismic.depth = "10 m"
layer = [{ name = "soil", vs = ["50 m/s", "500 m/s"], poisson = 0.3, density = "1800 kg/m3", damping = 0.02 }]
"""


@pytest.fixture(scope="module")
def bad_sensor():
    """The rig's fourth geophone gives 8 % more than its calibration says."""
    from fieldinv_tui.survey.instrument import OperatedRig

    measure = OperatedRig.measure

    def high(*arguments):
        record = measure(*arguments)
        channels = list(record.data.channels)
        channels[4] = replace(channels[4], scale=1.08 * channels[4].scale)
        return replace(record, data=replace(record.data, channels=channels))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(OperatedRig, "measure", high)
        yield


@pytest.fixture(scope="module")
def measured(tmp_path_factory, bad_sensor):
    """A folder with the survey as `acquire` left it, its raw records and its plan."""
    folder = tmp_path_factory.mktemp("measured")
    acquire("sim:fwd-ni", folder / "road.db", PLAN, stations=4, tell=bool)
    fieldinv.export(folder / "road.db", folder / "road.zip")
    (folder / "plan.toml").write_text(PLAN.as_toml(), encoding="utf-8")
    return folder


def answers(db):
    with fieldinv.Store(db, "read") as store:
        stations = store.stations(quantities=MODULI)
    figures = [
        (each.value, each.low, each.high) for station in stations for each in station.estimates.values()
    ]
    return [station.verdict for station in stations], pytest.approx(sum(figures, ()), rel=1e-3)


def agree(db, other):
    (verdicts, figures), (others, theirs) = answers(db), answers(other)
    return verdicts == others and figures.expected == theirs


def by_invert(run, folder, db):
    run("invert", folder / "road.zip", "--plan", folder / "plan.toml", "--db", db)


def by_reanalyse(run, folder, db):
    run("import", folder / "road.zip", "--db", db)
    run("reanalyse", "--db", db, "--plan", folder / "plan.toml", "--jobs", 1)


def by_invert_stored(run, folder, db):
    with fieldinv.Store(db) as store:
        for record_id in store.add_file(fieldinv.read(folder / "road.zip")):
            fieldinv.invert_stored(store, record_id, PLAN)


def by_add_result(run, folder, db):
    with fieldinv.Store(db) as store, store.batch():
        for record_id in store.add_file(fieldinv.read(folder / "road.zip")):
            store.add_result(record_id, fieldinv.invert(store.record(record_id), PLAN))


def by_the_office_app(run, folder, db):
    workspace = Workspace(db, PLAN)
    workspace.import_file(folder / "road.zip")
    workspace.analyse_survey(lambda *_: None)
    workspace.close()


@pytest.mark.parametrize(
    "route", [by_invert, by_reanalyse, by_invert_stored, by_add_result, by_the_office_app]
)
def test_every_route_gives_the_answers_that_the_field_did(route, run, measured, tmp_path):
    route(run, measured, tmp_path / "office.db")
    assert agree(tmp_path / "office.db", measured / "road.db")


def test_the_field_finds_the_sensor_and_leaves_nothing_to_do(measured, tmp_path):
    db = shutil.copyfile(measured / "road.db", tmp_path / "road.db")
    done = fieldinv.reanalyse(db, jobs=1)
    assert (done.analysed, done.stations.total()) == (0, 0)
    assert "sensor 4 has read" in done.device_notes[0]


def test_a_rejection_gives_the_same_answers_before_the_analysis_and_after(run, measured, tmp_path):
    after = shutil.copyfile(measured / "road.db", tmp_path / "after.db")
    run("reject", 3, "--db", after)
    fieldinv.export(after, tmp_path / "road.zip")
    shutil.copy(measured / "plan.toml", tmp_path)
    by_reanalyse(run, tmp_path, tmp_path / "before.db")
    with fieldinv.Store(tmp_path / "before.db") as store:
        assert [each.id for each in store.entries() if each.rejection == "operator"] == [3]
    assert agree(tmp_path / "before.db", after)


async def test_the_crews_keys_leave_nothing_for_the_office_to_change(run, measured, tmp_path):
    async with at_work("sim:fwd-ni", measured / "plan.toml", db=tmp_path / "app.db") as crew:
        await crew.press(*["space"] * 4)
    fieldinv.export(tmp_path / "app.db", tmp_path / "road.zip")
    shutil.copy(measured / "plan.toml", tmp_path)
    by_reanalyse(run, tmp_path, tmp_path / "office.db")
    assert len(answers(tmp_path / "app.db")[0]) == 4
    assert agree(tmp_path / "office.db", tmp_path / "app.db")


def stacks(db):
    with fieldinv.Store(db, "read") as store:
        tests = [each for each in store.entries() if each.role == "test" and not each.rejected]
        assert sum(each.accepted for each in store.stations()) == len(tests)
        return [(len(store.blows(each.id)), each.result.quantities["vs_average"]) for each in tests]


@pytest.mark.parametrize("imports", [[SHOTS], [[shot] for shot in SHOTS]], ids=["together", "one by one"])
def test_imported_shots_are_stacked_as_invert_stacks_them(run, tmp_path, imports):
    (tmp_path / "soil.toml").write_text(SOIL, encoding="utf-8")
    plan = ("--plan", tmp_path / "soil.toml")
    run("invert", *SHOTS, *plan, "--db", tmp_path / "inverted.db")
    for files in imports:
        run("import", *files, "--db", tmp_path / "imported.db")
    run("reanalyse", *plan, "--db", tmp_path / "imported.db", "--jobs", 1)
    assert stacks(tmp_path / "imported.db") == stacks(tmp_path / "inverted.db")
    assert stacks(tmp_path / "imported.db")[0][0] == 3


def test_a_stack_follows_the_plan_and_its_shots_rejections(run, tmp_path):
    db, plan = tmp_path / "site.db", fieldinv.Plan.from_toml(SOIL)
    run("import", *SHOTS, "--db", db)
    seen = []
    for stack in (False, True):
        fieldinv.reanalyse(db, plan.revised(seismic={"stack": stack}), jobs=1)
        seen.append([blows for blows, _ in stacks(db)])
    run("reject", 2, "--db", db)
    fieldinv.reanalyse(db, jobs=1)
    assert [*seen, [blows for blows, _ in stacks(db)]] == [[0, 0, 0], [3], [2]]
