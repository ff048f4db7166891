"""The tutorial on acceptance, run as it is written on the first three stations of its tables."""

import shlex
from pathlib import Path

from fieldinv import Store
from fieldinv.survey.judging import advice_at
from tests.test_docs import ROOT, blocks


def test_a_road_is_accepted_layer_by_layer(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = ROOT / "docs/acceptance.md"
    for plan in blocks(page, "toml"):
        name = Path(plan.splitlines()[0].removeprefix("# "))
        name.write_text(plan)
        table = (ROOT / "tests/inputs/lots" / name.with_suffix(".csv")).read_text()
        name.with_suffix(".csv").write_text("\n".join(table.splitlines()[:4]))
    for line in "".join(blocks(page, "")).splitlines():
        assert run(*shlex.split(line)[1:]).exit_code == 0, line
    with Store("road.db") as store:
        assert [lot.verdict for each in store.surveys() for lot in store.lots(each)] == ["go"] * 3
        assert store.stations(3)[1].decision.by == "A. Engineer"
        step = next(filter(None, (advice_at(store, each) for each in store.stations(3))))[0].text
    report = Path("road.html").read_text("utf-8")
    assert step in report
    assert step in run("list", "--db", "road.db").stdout
    assert 'The earlier survey "base" gave' in report
