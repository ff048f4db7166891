"""Asking for a person's decision on a station, from any screen that shows one."""

from collections.abc import Callable
from functools import partial

from fieldinv.model.result import Verdict
from fieldinv.store import Station
from fieldinv_tui.app import words
from fieldinv_tui.app.jobs import Job
from fieldinv_tui.app.screens.form import Form
from fieldinv_tui.app.screens.work import WorkPage
from fieldinv_tui.app.typed import Field

_VERDICTS: dict[str, Verdict] = {"GO": "go", "NO-GO": "no-go"}


def ask_for_decision(page: WorkPage, station_id: int) -> None:
    """The form opens with nothing chosen, so that no slip of a key decides. The page reloads afterwards."""
    store = page.workspace.file

    def keep(verdict: Verdict, by: str, reason: str) -> None:
        def kept(_: None) -> None:
            page.host.say("The decision is stored, beside the computed verdict.")
            page.reload()

        def work(_: Job) -> None:
            store.decide(station_id, verdict, by=by, reason=reason)
            page.workspace.refresh()

        page.jobs.start("store", "", work, kept)

    def submit(values: dict[str, str]) -> Callable[[], None]:
        if values["verdict"] not in _VERDICTS:
            raise ValueError("choose GO or NO-GO, with ← or →")
        if not (values["by"] and values["reason"]):
            raise ValueError("give your name and a reason")
        return partial(keep, _VERDICTS[values["verdict"]], values["by"], values["reason"])

    def ask(station: Station) -> None:
        hint = f"The computed verdict is {(station.verdict or 'none').upper()}, and stays so."
        fields = [
            Field("verdict", "Decision", hint=hint, choices=tuple(_VERDICTS)),
            Field("by", "Your name"),
            Field("reason", "Reason", hint="It is printed in the report, with your name."),
        ]
        page.app.push_screen(Form(f"Decide on station {words.line(station.name)}", fields, submit))

    page.jobs.start("store", "", lambda _: store.station(station_id), ask)
