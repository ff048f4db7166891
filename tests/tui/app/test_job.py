"""The form that starts a job, and the units and names of every form."""

import pytest
from nidaqmx.errors import DaqNotFoundError
from textual.events import Key

from fieldinv._base import units
from fieldinv_tui.app import plan_editing, plan_fields
from fieldinv_tui.app.plan_job import JobForm
from fieldinv_tui.app.typed import FieldError
from fieldinv_tui.survey import rigs
from tests.tui.app.crew import at_work

INCH, LBF, PSI = 0.0254, 4.4482216, 6894.757


async def keyed(crew, *steps):
    """Press keys, and type what is given in a list. Returns how many keys there were besides that text."""
    for step in steps:
        for letter in step[0] if isinstance(step, list) else ():
            crew.app.post_message(Key(letter, letter))
        await (crew.caught_up() if isinstance(step, list) else crew.press(step))
    return sum(isinstance(step, str) for step in steps)


@pytest.mark.parametrize(
    ("choose", "typed", "labels", "place", "si"),
    [
        (
            (),
            ("180; 250", "80", "40; 55", "1+250", "20"),
            ("Asphalt; Base (mm) 150; 300", "At least (MPa) 60", "Target loads (kN) 40"),
            "1250 m",
            (0.18, 0.25, 80e6, 40e3, 55e3, 1250, 20),
        ),
        (
            ("right",),
            ('7, 12"', "12,000 psi", "9,000, 12,000", "12+50", "50"),
            ("Asphalt; Base (in) 6; 12", "At least (ksi) 9", "Target loads (lbf) 9,000", "spacing (ft) 100"),
            "12+50",
            (7 * INCH, 12 * INCH, 12000 * PSI, 9000 * LBF, 12000 * LBF, 381, 15.24),
        ),
    ],
)
async def test_a_job_takes_at_most_15_keys_with_every_field_visited(choose, typed, labels, place, si):
    thicknesses, limit, loads, start, spacing = ([each] for each in typed)
    async with at_work("sim:fwd-ni") as crew:
        count = await keyed(crew, "ctrl+n", ["Mill Lane"], "enter", ["AM"], "enter", ["R1"], "enter", *choose)
        assert all(each in crew.prose for each in (*labels, "Job", "Station spacing", "esc Cancel")), (
            crew.text
        )
        count += await keyed(
            crew, "enter", "enter", thicknesses, "enter", "enter", limit, "enter",
            ["2"], "enter", loads, "enter", ["4"], "enter", start, "enter", spacing, "enter",
        )  # fmt: skip
        assert count <= 15
        survey, plan = crew.workspace.survey, crew.workspace.survey.plan
        sequence, (rule,) = plan.sequence, plan.limits
        assert (crew.workspace.chosen.name, plan.project.operator, survey.site.lane) == (
            "Mill Lane",
            "AM",
            "R1",
        )
        assert (rule.quantity, sequence.seating, sequence.repeats) == ("subgrade.modulus", 2, 4)
        sizes = (each.thickness for each in plan.layers[:2])
        assert (*sizes, rule.min, *sequence.loads, survey.chainage, sequence.spacing) == pytest.approx(si)
        assert place in crew.text


async def test_a_real_road_is_not_begun_under_the_examples_rule(tmp_path, monkeypatch):
    def no_driver(*_):
        raise DaqNotFoundError("no driver")

    monkeypatch.setattr("nidaqmx.system.System.local", no_driver)
    rig = tmp_path / "rig.toml"
    rig.write_text(rigs.rig_text("fwd-ni"), encoding="utf-8")
    async with at_work(str(rig)) as crew:
        await crew.sees("An example: Subgrade at least")
        await keyed(crew, "space", ["Mill Lane"], "ctrl+s")
        await crew.sees("Type the limit that this job must meet")
        await keyed(crew, ["12000"], "up", "up", "up", "up", ["u"], "ctrl+s")
        await crew.sees("At least (ksi) 12000 MPa")
        await crew.sees("Subgrade could never be at least")
        await keyed(crew, "end", "ctrl+u", ["9"], "ctrl+s")
        await crew.sees("NI-DAQmx is not installed")
        await crew.press("enter")
        await crew.sees("Job Mill Lane")  # what was typed outlasts a rig that fails
        await crew.press("escape")
        assert crew.workspace.survey is None
        assert crew.workspace.example


async def test_esc_commits_neither_a_form_nor_the_plan(one_drop):
    async with at_work("sim:fwd-ni", one_drop) as crew:
        before = crew.workspace.plan
        await keyed(crew, "ctrl+n", ["Mill Lane"], "escape", "p", "enter", ["top"], "escape")
        assert "Top" not in crew.text
        await keyed(crew, "enter", ["top"], "ctrl+s", "escape")
        await crew.sees("Drop your changes?")
        await crew.press("enter")
        assert crew.workspace.plan is before


def job(start, is_example=False, **typed):
    form = JobForm(start, "metric", is_example, practising=True)
    values = {field.name: field.value for field in form.fields({})}
    for name, text in {"project.job": "J", **typed}.items():
        values = {field.name: field.value for field in form.fields(values | {name: text})}
    return form.plan(values)


@pytest.mark.parametrize("test", ["fwd", "walkaway", "spa"])
@pytest.mark.parametrize("system", ["Metric", "US"])
def test_a_job_keeps_what_its_form_does_not_ask(test, system):
    rules = [{"quantity": "base.modulus", "min": "150 MPa", "max": "900 MPa", "probability": 0.8}]
    rules.append({"quantity": "asphalt.modulus", "min": "2 GPa"})
    start = rigs.default_plan(test).revised(accept=rules, layer={"base": {"poisson": 0.3}})
    plan = job(start, units=system)
    assert (plan.layers, plan.accept, plan.sequence) == (start.layers, start.accept, start.sequence)


def test_the_choices_of_a_job():
    start = rigs.default_plan("fwd")
    rigid = next(name for name in plan_editing.STRUCTURES if name.startswith("Rigid"))
    plan = job(start, True, units="US", layers=rigid, rule="Centre deflection", limit="8")
    assert [each.get("thickness") for each in plan.as_dict()["layer"]] == ["10 in", "6 in", None]
    assert plan.as_dict()["accept"] == [{"quantity": "d0.normalised", "max": "8 mil"}]
    assert units.text(plan.indices.load, "load", "us") == "9,000 lbf"
    assert not job(start, True, rule="No rule: measure only").accept
    assert job(start, thicknesses="100 to 200 300").layers[0].thickness.high == 0.2
    with pytest.raises(FieldError, match="expected 2 thicknesses"):
        job(start, thicknesses="150")


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ({"min": "12000"}, "Subgrade could never be at least 12000 ksi: the plan allows it 1.02 to 102 ksi"),
        ({"min": "", "max": "12 psi"}, "Subgrade could never be at most"),
        ({"quantity": "asphalt", "min": "0.4"}, "cannot fail"),
    ],
)
def test_a_rule_whose_answer_is_foregone_is_refused(typed, said):
    part = plan_editing.rule(rigs.default_plan("fwd"), 0, "us")
    with pytest.raises(ValueError, match=said):
        part.apply({field.name: field.value for field in part.fields} | typed)


def test_a_rules_limits_show_the_unit_of_its_quantity():
    part = plan_editing.rule(rigs.default_plan("fwd", "us"), 0, "us")
    values = {field.name: field.value for field in part.fields}
    assert (values["quantity"], part.fields[1].label, values["min"]) == ("Subgrade", "At least (ksi)", "9")
    values |= {"quantity": "Asphalt thickness", "min": "5"}
    assert part.follow(values)[1].label == "At least (in)"
    assert part.apply(values).as_dict()["accept"][0]["min"] == "5 in"


def test_no_hint_is_metric_in_us_units():
    plan = rigs.default_plan("fwd")
    keys = [key for group in plan_fields.settings(plan) if group.heading != "File" for key in group.keys]
    fields = plan_editing.fields_of({}, (*keys, *plan_fields.layer(True, "fwd")), "us")
    assert not [
        each for each in fields if {"mm", "m", "kN", "MPa"} & set(each.hint.replace(".", " ").split())
    ]


@pytest.mark.parametrize(
    ("metres", "said"), [(381, "12+50"), (0, "0+00"), (-15.24, "-0+50"), (30.479, "1+00"), (1.7, "0+05.6")]
)
def test_a_us_chainage_is_in_hundreds_of_feet(metres, said):
    assert units.chainage(metres, "us") == said
    assert units.parse(said, "length") == pytest.approx(metres, abs=0.02)
