"""The simulator is wired as the true rig, and the crew's rig file has a slip. The true verdict is no-go."""

from contextlib import closing
from pathlib import Path

import pytest

from fieldinv import Store
from fieldinv.survey.judging import stored_verdict
from fieldinv_hil_sim import ground
from fieldinv_hil_sim.simulator import Simulator
from fieldinv_tui.app.widgets.banner import Banner
from fieldinv_tui.survey.benches import bench_for
from fieldinv_tui.survey.rigs import choose_rig

RIGS = Path(__file__).parents[2] / "inputs" / "rigs"
SLIPS = {
    "none": ("", ""),
    "inch for cm": ('"0.81 V/(in/s)"', '"2.057 V/(in/s)"'),
    "40 kip for 30": ('"30 kip"', '"40 kip"'),
    "50 kip for 30": ('"30 kip"', '"50 kip"'),
}


@pytest.mark.parametrize("slip", SLIPS)
def test_a_wrong_calibration_is_named_beside_the_verdict_and_gives_no_go(run, tmp_path, slip):
    true, rig, db = choose_rig(str(RIGS / "true.toml")), tmp_path / "rig.toml", tmp_path / "s.db"
    with closing(Simulator(bench_for(true.rig))) as simulator:
        text = true.toml.replace("127.0.0.1:31877", simulator.device.address).replace(*SLIPS[slip])
        rig.write_text(text, encoding="utf-8")
        printed = run("acquire", "--rig", rig, "--plan", RIGS / "plan.toml", "--db", db).stdout
    with Store(db, "read") as store:
        results = [store.station_result(1), store.result(2), store.result(3)]
        banner = Banner.of(stored_verdict(store, 1), "us")
    assert {result.verdict for result in results} == {"no-go"}
    for shown in (printed, printed.strip().splitlines()[-1], banner.reason, run("list", "--db", db).stdout):
        assert ("calibration may be wrong" in shown) == (slip != "none")
    for name, truth in ground.moduli_at(0.0).items():
        station, *drops = (result.parameters[f"{name}.modulus"] for result in results)
        assert station.low < truth < station.high
        assert all(each.low < station.value < each.high for each in drops)
