"""Every key of the app, each with its one meaning, and the commands that only the palette offers.

A screen lists the commands that it offers, and has a method for each one's action. It binds no key itself.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from textual.binding import Binding


@dataclass(frozen=True)
class Command:
    key: str
    """As it is shown; empty for a command that has none."""
    action: str
    name: str
    """For the line of keys at the foot of the screen; empty if it is not shown there."""
    meaning: str
    """For the help and the palette."""
    presses: tuple[tuple[str, str], ...] = ()
    """Textual's names of its keys, each with the action's argument, unless that is just `key` with none."""
    in_palette: bool = True

    def here(self, name: str, meaning: str = "") -> "Command":
        """The same command, saying what it comes to on one screen."""
        return replace(self, name=name, meaning=meaning or self.meaning)

    def bindings(self) -> Iterator[Binding]:
        for key, argument in self.presses or ([(self.key, "")] if self.key else []):
            yield Binding(key, f"{self.action}({argument})" if argument else self.action)


def _general(key: str, action: str, meaning: str, *presses: tuple[str, str]) -> Command:
    return Command(key, action, "", meaning, presses, in_palette=False)


PAGE, FAR = 20, 10**9
"""The steps of the page keys, and of home and end."""

ADVANCE = _general("space", "advance", "Do what comes next, as the line above the keys says")
CHOOSE = _general("enter", "choose", "Open or change the chosen line")
BACK = _general("esc", "back", "Cancel the work in hand, or else go back", ("escape", ""))
MOVE = _general(
    "↑ ↓", "move", "Move up or down", ("up", "-1"), ("down", "1"),
    ("pageup", f"-{PAGE}"), ("pagedown", f"{PAGE}"), ("home", f"-{FAR}"), ("end", f"{FAR}"),
)  # fmt: skip
STEP = _general(
    "← →", "step", "Move left or right",
    ("left", "-1"), ("right", "1"), ("shift+left", "-5"), ("shift+right", "5"),
)  # fmt: skip
VIEW = _general("tab", "view", "Show the next view", ("tab", "1"), ("shift+tab", "-1"))
OPEN_VIEW = _general(
    "1 to 5", "open_view", "Show the summary, plots, checks, values, or how sure they are",
    *((str(index + 1), str(index)) for index in range(5)),
)  # fmt: skip
NEW = Command("ctrl+n", "new", "New", "Make a new one")
OPEN = Command("ctrl+o", "open", "Open", "Open another")
SAVE = Command("ctrl+s", "save", "Save", "Save to a file")
GENERAL = (ADVANCE, CHOOSE, BACK, MOVE, STEP, VIEW, OPEN_VIEW, NEW, OPEN, SAVE)
"""These act on whatever the screen shows, so a screen may say what that is."""

PALETTE = Command(
    "ctrl+p",
    "palette",
    "Commands",
    "Find any command by name; also /",
    (("ctrl+p", ""), ("slash", "")),
    False,
)
HELP = Command("?", "help", "Help", "Help: this screen and its keys", (("question_mark", ""), ("f1", "")))
UNITS = Command("u", "app.switch_units", "", "Switch between metric and US units")
THEME = Command(
    "*",
    "app.switch_theme",
    "",
    "Switch between the dark theme and the light one, for sunlight",
    (("asterisk", ""),),
)
DOTS = Command(
    ".", "app.switch_dots", "", "Draw plots in blocks, if the font lacks dots", (("full_stop", ""),)
)
QUIT = Command(
    "q", "app.quit", "Quit", "Quit; every record is already in the file", (("q", ""), ("ctrl+c", ""))
)

SURVEY = Command("s", "survey", "Survey", "Show the survey: every station, and a chart along the road")
SETUP = Command("e", "app.show_setup", "Set-up", "Show the set-up: survey, rig, crew and live channels")
PLAN = Command("p", "app.edit_plan", "Plan", "Edit the plan: layers, rules, sections and settings")
IMPORT = Command("i", "import_file", "", "Import another maker's file, or a table")

REPEAT = Command("r", "repeat", "Repeat", "Repeat this drop, or the blows at this place, rejecting the old")
WHOLE_LINE = Command("g", "whole_line", "", "Go to the end of a line of blows without disarming")
# Only the operator's own key may fire an output, never a search that found the wrong line.
FIRE = Command("v", "fire", "", "While armed, fire the rig's valve or hammer", in_palette=False)
NEXT_STATION = Command("n", "next_station", "Next", "Go to the next station. One with no test is skipped")
PREVIOUS_STATION = Command("b", "previous_station", "Before", "Step back to the station before")
JUMP = Command("j", "jump", "Not GO", "Jump to the next station that is not a GO")
CHAINAGE = Command("c", "chainage", "Chainage", "Type a chainage, or correct a station's place")
REDO = Command("R", "redo", "Redo", "Redo the station. Its earlier records stay in the file")
EXTRA = Command("+", "extra_drop", "Extra", "Add an extra drop, or a drop at another load", (("plus", ""),))
LANE = Command("l", "lane", "Lane", "Change the lane, or correct it")
CORE = Command("C", "core", "", "Type the thicknesses of a core taken here")
FOLLOW = Command("a", "follow", "", "Take the step that the banner advises")
END_DAY = Command("E", "end_day", "End day", "End the day: put all the job's files in one folder")
REJECT = Command("x", "reject", "Reject", "Reject the record with a reason, or accept it again")
NOTE = Command("o", "note", "Note", "Add a note or a remark to the station")
TEMPERATURES = Command("t", "temperatures", "Temp", "Add air, surface and asphalt temperatures")
DROP_KIND = Command(
    "#",
    "drop_kind",
    "",
    "On concrete, say where the plate is: mid-slab, joint or corner",
    (("number_sign", ""),),
)
LEAVE_OUT = Command("-", "leave_out", "Leave out", "Leave a sensor out, or take it back", (("minus", ""),))
ANALYSE = Command("y", "analyse", "", "Analyse again, under the present plan")
METHOD = Command("m", "method", "Method", "Try another method, such as profile. No verdict changes")
WINDOW = Command("w", "window", "", "Try another time window or band. No verdict changes")
HISTORY = Command("h", "history", "History", "Show the station's earlier analyses, to compare or restore")
KEEP = Command("k", "keep", "", "Keep the analysis that is shown, or a profile's layers")
REFINE = Command("f", "refine", "", "Refine the station's intervals by sampling; f again cancels")
COMBINE = Command(
    "&", "combine", "", "Combine the drop with a hammer test at this place", (("ampersand", ""),)
)
SECTIONS = Command(
    "=", "sections", "Sections", "Show the sections, with their treatments", (("equals_sign", ""),)
)
DECIDE = Command(
    "!", "decide", "", "Record a person's decision, beside the computed verdict", (("exclamation_mark", ""),)
)
LOTS = Command("%", "lots", "", "Show the lots, with their rules", (("percent_sign", ""),))
REMOVE = Command("delete", "remove", "Remove", "Remove the chosen line", (("delete", ""), ("backspace", "")))
UNDO = Command("z", "undo", "Undo", "Undo the last change")


def unbound(action: str, meaning: str) -> Command:
    """A command that has no key, and is found in the palette."""
    return Command("", action, "", meaning)
