"""A drop and a hammer test at one place, fitted together."""

from rich.text import Text

from fieldinv.analysis.verdict import station_verdict
from fieldinv.model.result import Result
from fieldinv.survey.places import Place
from fieldinv_tui.app import words
from fieldinv_tui.app.look import Look
from fieldinv_tui.app.screens.dialogs import TEXT_WIDTH, Reading
from fieldinv_tui.app.widgets import estimates, findings
from fieldinv_tui.app.widgets.label import hanging


def combined_answer(place: Place, result: Result, look: Look) -> Reading:
    found = estimates.key_estimates(result, roomy=True)
    lines = estimates.table(result, found, TEXT_WIDTH, look, "Layers")
    if result.verdict:
        reason = words.reason(station_verdict([], result), look.system)
        said = f"{result.verdict.upper()}: {reason}"
        lines += hanging(Text(" "), said, TEXT_WIDTH, f"bold {look.palette.of(result.verdict)}")
    lines += [Text(), *findings.notes(result, TEXT_WIDTH, look.palette)]
    return Reading(place.title(look.system), lines, "It is stored. Press enter to go on")
