"""What the station screen says before there is a verdict."""

from rich.text import Text

from fieldinv._base import units
from fieldinv._base.progress import COMPILING
from fieldinv.survey.field.steps import Step
from fieldinv_tui.app import words
from fieldinv_tui.app.fieldwork import Fieldwork
from fieldinv_tui.app.look import Look
from fieldinv_tui.app.widgets.banner import Banner
from fieldinv_tui.app.widgets.label import hanging
from fieldinv_tui.app.workspace import Workspace

HELD = Banner(
    "NOT STORED",
    "NOT STORED",
    "The last record is only in memory. Mend the cause, then press space.",
    "no-go",
)


def banner(work: Fieldwork, look: Look) -> Banner:
    survey = work.survey
    step = survey.step
    if step.done == step.total:
        busy = work.armed or work.jobs.within("analysis")
        fitting = (
            "The layers are being fitted." if survey.unanalysed else "The drops are being fitted together."
        )
        said = fitting if busy else "The station is not analysed. See the line above the keys."
        return Banner("STAY", "STAY · no verdict yet", f"Everything is stored. {said}")
    state = "ARMED" if work.armed else "READY"
    if work.armed and work.workspace.simulated and work.jobs.compiling:
        return Banner(
            state, f"{state} · {step.prompt}", f"{COMPILING}. The simulator then goes on by itself."
        )
    if step.role == "blow":
        return _strike(work, state, look)
    if survey.unanalysed and not work.armed:
        return Banner("STAY", "STAY · no verdict yet", f"The drop is stored. {_to_come(step)}")
    act = "drop the weight" if _strikes_unasked(work) else "arm, then drop the weight"
    said = "Waiting for the weight to fall." if work.armed else f"Press the space bar to {act}."
    if any(each.record.role == "test" and not each.rejected for each in survey.taken):
        said = f"{_to_come(step)} {said}"
    return Banner(state, f"{state} · {step.prompt}", said)


def _to_come(step: Step) -> str:
    return f"Stay here: {words.counted(step.total - step.done, 'more drop')} before the verdict."


def _strikes_unasked(work: Fieldwork) -> bool:
    """A simulated crew strikes as soon as the rig is armed, unless that is left to a valve."""
    instrument = work.workspace.instrument
    return work.workspace.simulated and not (instrument and instrument.rig.enabled_outputs)


def _strike(work: Fieldwork, state: str, look: Look) -> Banner:
    step, blows = work.survey.step, work.survey.taken
    offset = step.slot.offset
    word = state if offset is None else f"{units.shown(offset, 'distance', look.system):.2f}"
    away = [each for each in blows if each.rejected and each.record.role == "blow"]
    count = f"{step.done} of {step.total} blows are in" + (f", {len(away)} turned away" if away else "")
    if work.survey.blows_keep_failing and not work.armed:
        advice = "Several in a row were turned away. If the earlier ones here were the bad ones, press r."
        return Banner(word, f"TURNED AWAY · {step.prompt}", advice, "retest")
    if away and away[-1] is blows[-1]:
        why = next((each.headline for each in away[-1].checks if each.status == "fail"), away[-1].rejected)
        return Banner(word, f"TURNED AWAY · {step.prompt}", words.sentence(words.line(why or "")), "retest")
    act = "strike" if _strikes_unasked(work) else "arm"
    said = "Strike now." if work.armed else f"Press the space bar to {act}."
    return Banner(word, f"{state} · {step.prompt}", f"{count}. {said}")


def lines(workspace: Workspace, width: int, look: Look) -> list[Text]:
    """Where the operator is, and what would pass."""
    plan, instrument, store = workspace.plan, workspace.instrument, workspace.store
    section = {}
    if workspace.survey and plan.along.varies:
        site = workspace.survey.site
        found = plan.along.section_at(site.chainage, site.lane)
        where = ", ".join(filter(None, [found.name, found.extent(look.system)])) if found else "none here"
        section = {"Section": where} if plan.sections else {}
        plan = words.plan_at(plan, site.chainage, site.lane)
    width = min(width - 2, 110)
    said = [Text()]
    if workspace.simulated:
        notice = workspace.notice or "This is the simulator. Nothing here is a measurement."
        task = "The simulated road has a weak stretch. Keep pressing the space bar, and watch for NO-GO."
        if plan.test == "walkaway":
            task += " Each press strikes one place; g strikes the whole line."
        said += [*hanging(Text(" "), notice, width), Text(), *hanging(Text(" "), task, width, "bold"), Text()]
    elif workspace.example:
        warning = (
            "These layers and this rule are an example, and may not be this road's. Press p to edit them."
        )
        said += [*hanging(Text(" "), warning, width, f"bold {look.palette.no_go}"), Text()]
    facts = {
        "Survey": workspace.chosen.name if workspace.chosen else "",
        "Rig": instrument.rig.name if instrument else "",
        **section,
        "Layers": words.layers(plan, look.system),
        "To pass": words.rules(plan, look.system),
        "Kept in": words.file_name(store.path) if store else "",
    }
    for name, fact in facts.items():
        said += hanging(Text(f" {name:<9}", look.palette.muted), words.line(fact), width)
    return said
