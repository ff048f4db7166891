"""Starting, the set-up screen, and plans made in forms."""

import subprocess
import sys

import pytest

from fieldinv import Store
from fieldinv._base.errors import PlanError, StoreError
from fieldinv.model.plan import load_plan
from fieldinv.model.record import Basin, Record
from fieldinv_drivers.discovery import Findings
from fieldinv_drivers.source import Attached
from fieldinv_tui.app import plan_editing, plan_fields, typed
from fieldinv_tui.app.starting import prepare
from fieldinv_tui.survey import rigs
from tests.tui.app.crew import at_work


async def test_channels_are_live_and_a_tap_shows_on_its_own_row(one_drop):
    async with at_work("sim:fwd-ni", one_drop) as crew:
        await crew.press("e")
        await crew.sees("sensor 9")
        await crew.edit("sensor 2")
        await crew.sees(" yes")
        assert [line[2:10] for line in crew.text.splitlines() if line.endswith(" yes")] == ["sensor 2"]


async def test_surveys_and_rigs_are_begun_changed_and_resumed(one_drop):
    async with at_work("sim:fwd-ni", one_drop) as crew:
        await crew.press("space", "e", "ctrl+n")
        await crew.fill("North lane")
        await crew.sees("Station 1 at 0 m")
        await crew.sees("North lane")
        await crew.command("a rig")
        await crew.press(*["down"] * rigs.SIMULATED_RIGS.index("sim:spa-ni"), "enter", "space")
        await crew.sees("hammer")
        await crew.press("e", "enter", "enter", "space")
        await crew.sees("Station 2 at 25 m")
        await crew.sees("Drop 1 of 1")


async def test_a_plan_is_made_without_toml(tmp_path, snapshot):
    async with at_work("sim:fwd-ni") as crew:
        await crew.press("p")
        snapshot("plan", crew.text)
        await crew.command("common pavement")
        await crew.press("down", "down", "enter", "enter")
        await crew.fill("[i]top", None, "thick")
        await crew.sees("thickness: expected a number")
        await crew.press("escape", "enter")
        await crew.fill("[i]top", None, "200-300", "1 to 9 GPa")
        await crew.press("ctrl+n", "down", "enter")
        await crew.fill("d0", "", "500")
        await crew.press("ctrl+s", "enter", "ctrl+s", "enter")
        await crew.sees("Replace the file?")
        await crew.press("escape", "space")
        await crew.sees("[i]top 200 to 300 mm, Subgrade")
    plan = load_plan(tmp_path / "plan.toml")
    assert (plan.layers[0].modulus.low, plan.layers[0].modulus.high) == (1e9, 9e9)
    assert [(rule.quantity, rule.max) for rule in plan.limits] == [("subgrade.modulus", None), ("d0", 5e-4)]


async def test_the_forms_reach_the_crew_the_traffic_and_the_ground_below(plan_file):
    async with at_work(
        "sim:fwd-ni", plan_file(method="static", sequence={"seating": 0, "repeats": 1})
    ) as crew:
        await crew.press("ctrl+n")
        await crew.fill("Mill Lane", "A. Mensah", "R1")
        await crew.press("p")
        await crew.edit("unknown below")
        await crew.press("up", "left", "enter")
        await crew.sees("the same below")
        await crew.edit("Design")
        await crew.fill("200000", "20", "3", None, "85")
        await crew.edit("Checks")
        await crew.fill(None, None, "roll-off, range")
        await crew.press("q")
        await crew.sees("Quitting loses them")
        await crew.press("escape", "space", "space")
        plan, (entry,) = crew.workspace.plan, crew.entries()
        assert (entry.site.lane, plan.project.operator) == ("R1", "A. Mensah")
        assert (plan.layers[-1].below, plan.checks.off) == ("same", ("roll-off", "range"))
        assert (plan.design.total_traffic, plan.design.reliability) == (
            pytest.approx(5.374e6, rel=1e-3),
            0.85,
        )
        assert "overlay" in entry.result.quantities
        await crew.command("traffic")
        await crew.fill("", "", "", None, "")
        assert crew.workspace.plan.design is None


@pytest.mark.parametrize("test", ["fwd", "walkaway", "spa"])
@pytest.mark.parametrize("system", ["metric", "us"])
def test_a_form_that_is_not_touched_leaves_the_plan_as_it_was(test, system):
    plan = rigs.default_plan(test)
    for group in plan_fields.settings(plan):
        part = plan_editing.settings(plan, group, system)
        assert part.apply({field.name: field.value for field in part.fields}).as_dict() == plan.as_dict()


@pytest.mark.parametrize(
    ("text", "written"),
    [
        ("6", "6 in"),
        ("4 to 8", ["4 in", "8 in"]),
        ("100-250 mm", ["100 mm", "250 mm"]),
        ("100 mm - 0,3 m", ["100 mm", "0,3 m"]),
        ("1e-3 m", "1e-3 m"),
        ("", None),
    ],
)
def test_a_bare_number_is_in_the_unit_on_the_screen(text, written):
    assert typed.for_plan(text, "thickness", "us") == written


async def test_an_attached_device_is_never_replaced_by_the_simulator(monkeypatch, home):
    device = Attached("ni", "Dev1", "NI 9234", "1")
    monkeypatch.setattr(rigs, "find_devices", lambda: Findings((device,), ()))
    async with at_work() as crew:
        await crew.sees("no rig file says what is wired to it")
        assert "SIMULATED" not in crew.text
    assert not list(home.glob("*.db"))


async def test_a_second_copy_practises_in_another_file_and_the_look_is_kept(tmp_path, snapshot):
    async with at_work() as first:
        await first.press("asterisk", "u", "question_mark")
        snapshot("help", first.text.partition("\n")[2])  # the title has a clock
        second = prepare(None, None, None)
        second.jobs.close(1)
        assert second.workspace.store.path.name == "simulated-2.db"
        second.workspace.close()
    assert (second.theme, second.look.system) == ("night", "us")


def test_options_that_do_not_suit_are_refused_before_the_screen_opens(tmp_path, plan_file):
    with Store(tmp_path / "real.db") as store:
        store.add(Record(Basin((1e-4,), 4e4)))
    with pytest.raises(StoreError, match="holds real records"):
        prepare("sim:fwd-ni", None, tmp_path / "real.db")
    with pytest.raises(PlanError, match="rig makes spa tests"):
        prepare("sim:spa-ni", plan_file(), None)


def test_without_a_terminal_a_short_survey_is_printed(run, plan_file):
    plan = plan_file(sequence={"seating": 0, "repeats": 1}, method="static")
    printed = run("--rig", "sim:fwd-ni", "--plan", plan).output
    assert "SIMULATED" in printed
    assert "Station 3 at 50 m: NO-GO" in printed


def test_no_kernel_is_left_for_a_station_to_load_once_they_are_warm(tmp_path):
    """A kernel that is not loaded is one that a new computer would compile while the crew waits."""
    script = """
import sys, fieldinv_tui
from numba.core import event
from fieldinv_tui.survey.rigs import default_plan
from fieldinv_tui.survey.warming import warm_up

warm_up(lambda *_: None)
plan = default_plan("fwd").revised(
    sequence={"seating": 0, "repeats": 1, "loads": ["30 kN", "50 kN"]},
    accept=[{"quantity": "subgrade.modulus", "min": "107 MPa"}],
    design={"traffic": "5 million"},
)
with event.install_recorder("numba:compiler_lock") as loading:
    (station,) = fieldinv_tui.acquire("sim:fwd-ni", sys.argv[1], plan)
assert (station.verdict, loading.buffer) == ("unsure", [])
"""
    subprocess.run([sys.executable, "-c", script, tmp_path / "road.db"], check=True)


def test_the_first_screen_does_not_wait_for_the_kernels_to_load():
    script = "import sys, fieldinv_tui.app.starting; assert not {'numba', 'scipy.linalg'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)
