"""The manual names every command, its links lead somewhere, and its examples are real."""

import re
import shlex
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import click
import pytest

import fieldinv_tui
from fieldinv import Plan
from fieldinv.model.assumptions import LAWS
from fieldinv.model.finding import KINDS
from fieldinv_tui.cli import cli

ROOT = Path(__file__).parents[1]
MANUAL = sorted((ROOT / "docs").glob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", ROOT / "CONTRIBUTING.md", *MANUAL]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
COMMANDS = {name: cli.get_command(None, name) for name in cli.list_commands(None)}
QUICK_PLAN = Plan(
    method="static",
    sequence={"seating": 0, "repeats": 1},
    layer=[
        {"name": "asphalt", "material": "asphalt", "thickness": "150 mm"},
        {"name": "base", "material": "granular", "thickness": "300 mm"},
        {"name": "subgrade", "material": "subgrade"},
    ],
    accept=[{"quantity": "subgrade.modulus", "min": "60 MPa"}],
)
"""For the example on a rig, whose default plan would take six full fits."""

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def prose(page):
    return FENCED.sub("", page.read_text("utf-8"))


def blocks(page, language):
    return [text for kind, text in FENCED.findall(page.read_text("utf-8")) if kind == language]


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_command_is_in_the_table():
    assert set(re.findall(r"^\| `fieldinv (\w+)", prose(ROOT / "docs/commands.md"), re.MULTILINE)) == set(
        COMMANDS
    )


def test_the_readme_leads_to_every_page():
    assert {page.name for page in MANUAL} == set(re.findall(r"\(docs/([\w-]+\.md)", prose(PAGES[0])))


@each_page
def test_relative_links_resolve(page):
    for name, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


@each_page
def test_plan_examples_load(page):
    for text in blocks(page, "toml"):
        assert Plan.from_toml(text, page.name).as_dict()


@each_page
def test_command_examples_parse(page):
    for line in "".join(blocks(page, "")).splitlines():
        if re.match(r"fieldinv \w", line):
            _, name, *words = shlex.split(line, comments=True)
            assert isinstance(COMMANDS[name].make_context(name, words), click.Context)


def test_the_manual_names_every_kind_of_doubt():
    findings = prose(ROOT / "docs/methods.md").partition("## Findings")[2]
    named = set(re.findall(r"`([\w-]+)`", "".join(re.findall(r"(?m)^\|[^|]+", findings))))
    assert named == {name for name, kind in KINDS.items() if kind.reach != "nothing"}


def test_the_model_s_page_has_the_priors_of_the_laws():
    page = prose(ROOT / "docs/model.md")
    for key in ("k2", "k3", "softening"):
        priors = "; ".join(f"{law[key].mean:g} ± {law[key].deviation:g}" for law in LAWS.values())
        assert f"| `{key}`, granular; subgrade | {priors}" in page


def test_the_station_in_the_architecture_passes_through_code_that_exists():
    places = re.findall(r"`([\w.]+)` in `([\w/]+\.py)`", prose(ROOT / "docs/architecture.md"))
    assert len(places) > 15
    for name, path in places:
        source = (ROOT / ("" if path.startswith("tui") else "fieldinv") / path).read_text("utf-8")
        for part in name.split("."):
            assert re.search(rf"(?m)(def|class) {part}\b|^{part} =", source), f"{name} in {path}"


def run_python(page):
    """A page's blocks, as one script. pandas is no dependency of ours, so a list stands in for its table."""
    namespace = {"__name__": "__main__", "pandas": SimpleNamespace(DataFrame=list)}
    for text in blocks(ROOT / "docs" / page, "python"):
        exec(compile(text.replace("import pandas", ""), page, "exec"), namespace)
    return namespace


def test_the_python_examples_run_as_they_are_written(run, tmp_path, monkeypatch, capsys):
    assert {page.name for page in PAGES if blocks(page, "python")} == {"api.md", "store.md", "samplers.md"}
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(fieldinv_tui, "acquire", partial(fieldinv_tui.acquire, plan=QUICK_PLAN))
    assert run("init", "--example").exit_code == 0
    names = run_python("api.md")
    assert names["result"].verdict == "go"
    assert names["subgrade"].value in [row["value"] for row in names["estimates"]]
    assert Path("drop.png").read_bytes().startswith(b"\x89PNG")
    capsys.readouterr()
    run_python("store.md")  # on the survey that the last example of api.md made
    assert capsys.readouterr().out.count(" go Estimate(") == 2


def test_the_cantilever_of_the_samplers_page_is_found():
    found = run_python("samplers.md")["found"]
    assert found.mean["modulus"] == pytest.approx(70.58e9, rel=0.02)  # by integration
    assert not found.doubts
