"""From the command line's three options to the app, on the screen that suits them."""

from dataclasses import replace
from pathlib import Path

from fieldinv._base.errors import PlanError, StoreError
from fieldinv.model.plan import load_plan
from fieldinv.survey.field.steps import refuse_other_test
from fieldinv_drivers.errors import RigError
from fieldinv_tui.app import home
from fieldinv_tui.app.application import FieldApp
from fieldinv_tui.app.workspace import Workspace
from fieldinv_tui.survey.rigs import SIMULATED_RIGS, ChosenRig, choose_rig


def prepare(rig: str | None, plan_path: Path | None, db: Path | None) -> FieldApp:
    """Whatever is wrong with the options is raised here, before the terminal is taken over."""
    plan = load_plan(plan_path) if plan_path else None
    chosen = choose_rig(rig) if rig else None
    if plan and chosen:
        refuse_other_test(plan, chosen.rig)
    look = home.recall_look()
    if plan and "units" in plan.as_dict():
        look = replace(look, system=plan.units)
    workspace = Workspace(db, plan, look.system)
    try:
        reviewing, trouble = _open(workspace, chosen)
    except BaseException:
        workspace.close()
        raise
    return FieldApp(workspace, look, reviewing, trouble)


def _open(workspace: Workspace, rig: ChosenRig | None) -> tuple[bool, str]:
    """Returns whether the file is only to be reviewed, and why no rig could be chosen."""
    if rig is None and workspace.db and workspace.db.exists():
        workspace.open_file(workspace.db)
        if survey := workspace.chosen:
            if survey.rig not in SIMULATED_RIGS or survey.imported:
                return True, ""
            try:
                workspace.begin()
            except StoreError:  # another copy is measuring into it, or it cannot be written
                return True, ""
            return False, ""
    try:
        rig = rig or _stand_in(workspace.plan.test)
    except RigError as error:
        return False, str(error)
    if not rig.simulate and (kept := workspace.db or home.default(simulated=False)).exists():
        workspace.open_file(kept)  # so that the set-up shows the survey and the plan that would go on
    workspace.use_rig(rig)
    if rig.simulate:
        # Practice starts at the head of the road, but a line of blows is too long to lose.
        afresh = workspace.db is None and rig.rig.test == "fwd"
        workspace.begin(workspace.fresh_name() if afresh else None)
    return False, ""


def _stand_in(test: str) -> ChosenRig:
    """If no device is attached, the simulated rig for the plan's test."""
    found = choose_rig(None)
    suited = next((name for name in SIMULATED_RIGS if name.startswith(f"sim:{test}-")), None)
    if suited is None:
        raise PlanError(f"no rig makes {test} tests; name a survey file that holds some with --db")
    return replace(choose_rig(suited), notice=found.notice)
