"""The slips of a hurried user: each is understood, or answered with what to do."""

import io
from pathlib import Path

import click
import pytest

from fieldinv.model.result import Check, CheckWording, Result
from fieldinv_tui.printing import print_result

RECORD, PLAN = "fwd-example/record.csv", "fwd-example/plan.toml"


@pytest.fixture(autouse=True)
def _example(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run("init", "--example")


@pytest.mark.parametrize(
    ("typed", "advice"),
    [
        (f"inverse {RECORD}", "did you mean 'invert'?"),
        (RECORD, f"fieldinv invert {RECORD} --plan"),
        (f"invert {RECORD}", "`fieldinv init` writes one"),
        (f"invert {PLAN} --plan {RECORD}", "look swapped"),
        (f"check {PLAN}", "give it with --plan"),
        (f"invert {RECORD} --plan {PLAN} --save-plan new.toml", "needs --method profile"),
        (f"invert {RECORD} --plan {PLAN} --method profile --save-plan {PLAN}", "exists already"),
        (f"forward --plan {PLAN}", "--set"),
        ("init walkaway", "fieldinv init --plan walkaway"),
        ("init --example", "fieldinv init --example fwd FOLDER"),
    ],
)
def test_a_slip_is_answered_before_any_work(run, typed, advice):
    outcome = run(*typed.split())
    assert (outcome.exit_code != 0, outcome.stdout) == (True, "")
    assert advice in outcome.stderr


@pytest.mark.parametrize("test", ["walkaway", "spa", "harmonic", "settlement"])
def test_a_plan_of_another_test_is_named_as_the_cause(run, test):
    run("init", "--example", test)
    outcome = run("invert", f"{test}-example/record.csv", "--plan", PLAN)
    assert outcome.exit_code == 1
    assert f'its plan needs test = "{test}"' in outcome.stderr


def test_letter_case_and_us_spelling_make_no_difference(run):
    outcome = run(
        "Reanalyze", "--db", "no.db", "--plan", PLAN, "--method", "Static", "--search", "neighborhood"
    )
    assert "no.db does not exist" in outcome.stderr


def test_the_command_that_an_example_suggests_can_be_pasted(run):
    assert f'"{Path("my été", "record.csv")}"' in run("init", "--example", "fwd", "my été").stdout


def test_a_batch_ends_with_its_count_and_inches_keep_a_decimal(run):
    text = run("check", RECORD, RECORD, "--plan", PLAN, "--units", "us").stdout
    assert "Checked 2 records\nWarnings\n  WARN roll-off: 2 records" in text
    assert " 35.4 " in text


def test_a_result_says_each_thing_once_and_fits_the_terminal(monkeypatch):
    screen = io.StringIO()
    monkeypatch.setattr(screen, "isatty", lambda: True)
    monkeypatch.setattr("sys.stdout", screen)
    monkeypatch.setenv("COLUMNS", "60")
    message = "Sensor 3 is dead. " + "Check its cable. " * 8
    checks = (Check("dead", "fail", message, (3,), CheckWording(message, "sensor 3 is dead")),)
    print_result(Result("spa", "1", 1, False, checks=checks, verdict="retest", reason=message), "metric")
    text = click.unstyle(screen.getvalue())
    assert max(map(len, text.splitlines())) < 60
    assert text.count("Sensor 3 is dead") == 1
    assert "RETEST: sensor 3 is dead" in text
