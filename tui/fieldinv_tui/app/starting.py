"""From the command line's three options to the app, on the screen that suits them."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from fieldinv._base.errors import PlanError, StoreError
from fieldinv.model.plan import Plan, load_plan
from fieldinv.model.record import Test
from fieldinv.store import Store, Survey
from fieldinv.survey.field.steps import refuse_other_test
from fieldinv_drivers.errors import RigError
from fieldinv_tui.app import home
from fieldinv_tui.app.application import FieldApp
from fieldinv_tui.app.workspace import Workspace, remembered
from fieldinv_tui.survey.rigs import SIMULATED_RIGS, ChosenRig, choose_rig


def prepare(rig: str | None, plan_path: Path | None, db: Path | None) -> FieldApp:
    """Whatever is wrong with the options is raised here, before the terminal is taken over."""
    plan = load_plan(plan_path) if plan_path else None
    chosen = choose_rig(rig) if rig else None
    if plan and chosen:
        refuse_other_test(plan, chosen.rig)
    look = home.recall_look()
    workspace = Workspace(db, plan, plan.units if plan and "units" in plan.as_dict() else look.system)
    try:
        reviewing, trouble = _open(workspace, chosen, plan)
    except BaseException:
        workspace.close()
        raise
    return FieldApp(workspace, replace(look, system=workspace.system), reviewing, trouble)


def _open(workspace: Workspace, rig: ChosenRig | None, plan: Plan | None) -> tuple[bool, str]:
    """Returns whether the file is only to be reviewed, and why no rig could be chosen."""
    db = workspace.db
    if rig is None and db and db.exists():
        workspace.open_file(db)
        if survey := workspace.chosen:
            if survey.rig not in SIMULATED_RIGS or survey.imported:
                return True, ""
            try:
                _resume(workspace, workspace.file.last_measured() or survey)
                workspace.begin()
            except StoreError:  # another copy is measuring into it, or it cannot be written
                return True, ""
            return False, ""
    found, trouble = rig, ""
    try:
        found = rig or _stand_in(workspace.plan.test)
    except RigError as error:  # a device is attached
        trouble = str(error)
    jobs = _last_jobs(db, rig.rig.test if rig else plan.test if plan else None)
    path, last = next(
        (job for job in jobs if _goes_on(job[1], rig, bool(trouble)) or (db and rig and not rig.simulate)),
        (None, None),
    )
    if last and not rig and not (found and found.text == last.rig):
        with suppress(RigError):
            found = remembered(last.rig)
    if found is None:
        return False, trouble
    workspace.use_rig(found)
    if path and last:
        workspace.open_file(path)
        workspace.db = db
        _resume(workspace, last)
    if found.simulate:
        workspace.begin()
    return False, ""


def _goes_on(survey: Survey, rig: ChosenRig | None, has_a_device: bool) -> bool:
    """A real rig never takes up a practice survey, but a rig file may point at a simulator."""
    is_practice = survey.simulated or survey.rig in SIMULATED_RIGS
    if rig is None:
        return not (has_a_device and is_practice)
    return rig.text == survey.rig or rig.simulate == bool(is_practice)


def _last_jobs(db: Path | None, test: Test | None) -> Iterator[tuple[Path, Survey]]:
    """In the file; or else in each of the default files, the one last written first."""
    paths = [db] if db else [home.default(simulated) for simulated in (False, True)]
    for path in sorted(filter(Path.exists, paths), key=lambda each: -each.stat().st_mtime):
        survey = None
        with suppress(StoreError), Store(path, "read") as store:  # measuring into it will say what is wrong
            survey = store.last_measured(test)
        if survey and survey.rig:
            yield path, survey


def _resume(workspace: Workspace, survey: Survey) -> None:
    """In the survey's own units, unless a plan that is new to it has others."""
    plan = workspace.given_for(survey)
    if survey.plan and not (plan and "units" in plan.as_dict()):
        workspace.system = Plan.from_toml(survey.plan, "the survey's plan").units
    workspace.choose(survey)


def _stand_in(test: str) -> ChosenRig:
    """If no device is attached, the simulated rig for the plan's test."""
    found = choose_rig(None)
    suited = next((name for name in SIMULATED_RIGS if name.startswith(f"sim:{test}-")), None)
    if suited is None:
        raise PlanError(f"no rig makes {test} tests; name a survey file that holds some with --db")
    return replace(choose_rig(suited), notice=found.notice)
