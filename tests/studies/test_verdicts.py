import numpy as np

from fieldinv.forward.elements.model import PlateLoad
from fieldinv.forward.response import histories
from fieldinv.model.layers import Layer, as_table
from tests.studies import synthetic, verdicts


def test_a_go_is_wrong_only_below_the_limit():
    always, careful = ["go"] * 20, ["no-go"] * 9 + ["unsure"] * 5 + ["go"] * 6
    assert verdicts.wrong_gos([always, careful]) == (10, 26)
    assert verdicts.wrong_gos([always, careful], within=0.1) == (5, 11)


def test_the_walkaways_solver_agrees_with_the_one_that_inverts_them():
    table = as_table([Layer(9e9, 0.2, exponent=0.1), Layer(1e8, exponent=0.03)])
    load = np.exp(-0.5 * ((np.arange(200) - 25) / 3) ** 2)
    impact = PlateLoad(load, 5000, 0.01, np.array([0.5, 2.0]), frequency=1600)
    exact = histories(table, 0.01, impact.offsets, load, 5000, "acceleration")
    assert abs(synthetic.thin_layer_accelerations(table, impact) - exact).max() < 0.01 * abs(exact).max()


def test_the_study_runs_and_its_cache_changes_nothing(tmp_path, capsys):
    printed = []
    for _ in range(2):
        verdicts.main(["--drops", "3", "--walkaways", "0", "--methods", "dynamic", "--cache", str(tmp_path)])
        printed.append(capsys.readouterr().out)
    assert printed[0] == printed[1]
    assert "3 records, 0 failed a check" in printed[0]
    assert "| stiff layer | subgrade.modulus |" in printed[0]
    assert len(list(tmp_path.iterdir())) == 3
