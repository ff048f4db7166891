"""A key has one meaning throughout the app, and the palette and the manual have them all."""

import re
from collections import defaultdict
from pathlib import Path

import pytest
from textual.events import Key

from fieldinv_tui.app import keys
from fieldinv_tui.app.application import FieldApp
from fieldinv_tui.app.screens.page import Page
from tests.roads import road, stored
from tests.tui.app.crew import at_work


def descendants(kind):
    return {each for child in kind.__subclasses__() for each in (child, *descendants(child))}


PAGES = sorted(descendants(Page), key=lambda page: page.__name__)


def test_no_key_has_two_meanings():
    actions, meanings = defaultdict(set), defaultdict(set)
    for page in PAGES:
        for key, bindings in page._merged_bindings.key_to_bindings.items():
            actions[key] |= {binding.action for binding in bindings}
        for command in page.offered():
            meanings[command.key].add(command.meaning)
    assert len(PAGES) > 6
    assert {key: found for key, found in actions.items() if len(found) > 1} == {}
    may_vary = {"", *(command.key for command in keys.GENERAL)}
    assert {key: found for key, found in meanings.items() if len(found) > 1 and key not in may_vary} == {}


def test_no_two_commands_share_a_key_or_an_action():
    commands = [each for each in vars(keys).values() if isinstance(each, keys.Command)]
    pressed = [binding.key for command in commands for binding in command.bindings()]
    assert len(set(pressed)) == len(pressed)
    assert len({command.action for command in commands}) == len(commands)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.__name__)
def test_a_screen_can_do_all_that_it_offers(page):
    for command in page.offered():
        owner, _, action = command.action.rpartition(".")
        assert callable(getattr(FieldApp if owner else page, f"action_{action}"))


def test_the_manual_has_every_key():
    manual = (Path(__file__).parents[3] / "docs" / "field-day.md").read_text(encoding="utf-8")
    first_column = " ".join(re.findall(r"^\| (.*?) \|", manual.partition("## Keys")[2], re.MULTILINE))
    listed = set(re.findall("`(.*?)`", first_column))
    assert listed == {command.key for page in PAGES for command in page.offered()} - {""}


async def test_the_palette_runs_what_was_typed_however_fast_and_never_fires_an_output(tmp_path):
    assert not keys.FIRE.in_palette
    async with at_work(db=stored(tmp_path / "road.db", road(drops=1))) as crew:
        await crew.press("enter", "slash")
        await crew.sees("Reject the record with a reason, or accept it again x")
        for key in (*"export", "enter"):
            crew.app.post_message(Key(key, key if len(key) == 1 else None))
        await crew.sees("Its ending chooses the format")
        await crew.press("escape")
        await crew.command("us units")
        await crew.sees("Station S1 at 0+00")
