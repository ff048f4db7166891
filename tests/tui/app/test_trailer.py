"""The station screen of a trailer with a wheel, thermometers and a valve."""

from contextlib import closing

import pytest

from fieldinv_drivers.rig import parse_rig
from fieldinv_hil_sim.simulator import Simulator
from fieldinv_tui.survey.benches import bench_for
from tests.trailers import ENABLED, RELEASE, full_trailer
from tests.tui.app.crew import at_work


@pytest.fixture
def trailer(tmp_path):
    """A rig file whose GPS port is wrong, and the simulator's side of the rig."""
    text = full_trailer("fwd-ni", *ENABLED, "[encoder]", '[gps]\nport = "absent"\n[encoder]')
    with closing(Simulator(bench_for(parse_rig(text, "truth")))) as simulator:
        text = text.replace("[device]\n", f"[device]\nserver = '{simulator.device.address}'\n")
        (tmp_path / "rig.toml").write_text(text, encoding="utf-8")
        yield str(tmp_path / "rig.toml"), simulator.trailer


async def test_only_the_v_key_drops_the_weight_and_the_screen_shows_the_accessories(
    trailer, one_drop, tmp_path
):
    rig, truth = trailer
    async with at_work(rig, one_drop, tmp_path / "road.db") as crew:
        await crew.sees("port absent cannot be opened")
        await crew.press("space")
        await crew.sees("GPS: no port Wheel: 0.0 m Air: 18.0 °C Surface: 27.5 °C")
        await crew.tap("v")
        assert "Nothing was fired" in crew.prose
        await crew.tap("space")
        await crew.sees("v Fire release")
        await crew.tap("space", "enter")
        assert truth.accessories.openings == []
        await crew.tap("v", "v")
        await crew.settle()
        assert truth.accessories.openings == [RELEASE]
        truth.overshoot = 2.0
        await crew.tap("space")
        await crew.sees("v Fire release")
        await crew.tap("v")
        await crew.sees("Station 2 at 27")
        await crew.settle()
        assert [station.chainage for station in crew.workspace.store.stations()] == [0, 27]
    assert (truth.accessories.open_valves, len(truth.accessories.openings)) == (set(), 2)


async def test_a_rig_without_an_output_offers_no_key_and_a_synchronised_folder_is_warned_of(tmp_path):
    (tmp_path / "Dropbox").mkdir()
    async with at_work("sim:fwd-ni", None, tmp_path / "Dropbox" / "road.db") as crew:
        await crew.sees("that Dropbox synchronises")
        await crew.press("enter")
        await crew.sees("GPS: fix")
        assert "Fire" not in crew.prose


async def test_a_warning_of_the_device_is_shown_whole_and_stays_at_the_next_station(plan_file, monkeypatch):
    warning = "sensor 4 has read 8 % high at the last 5 stations; check its seating and calibration"
    monkeypatch.setattr("fieldinv.survey.field.session.sensor_warnings", lambda *_: [warning])
    async with at_work("sim:fwd-ni", plan_file(method="static", sequence={"repeats": 1})) as crew:
        await crew.press("space")
        await crew.sees(f"► S{warning[1:]} Road")
        await crew.press("n")
        await crew.sees(f"► S{warning[1:]} Road")
