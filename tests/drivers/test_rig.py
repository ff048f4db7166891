import pytest

from fieldinv_drivers.errors import RigError
from fieldinv_drivers.rig import SHIPPED, load_rig, shipped_text
from fieldinv_drivers.sensitivity import read_sensitivity


@pytest.mark.parametrize(
    ("written", "volts", "per"),
    [
        ("28.8 V/(m/s)", 28.8, "velocity"),
        ("28,8 v/m/s", 28.8, "velocity"),
        ("0.7 V/(in/s)", 27.559, "velocity"),
        ("100 mV/g", 0.010197, "acceleration"),
        ("10.2mV/(m/s²)", 0.0102, "acceleration"),
        ("10 mV/lbf", 0.0022481, "force"),
        ("50 µV/kN", 5e-8, "force"),
        ("2 mV/V", 0.002, "excitation"),
    ],
)
def test_sensitivities_read_as_data_sheets_write_them(written, volts, per):
    found = read_sensitivity(written)
    assert (found.volts, found.per) == (pytest.approx(volts, rel=1e-4), per)


def test_the_shipped_rigs_have_the_sensors_that_they_promise(edited_rig):
    counts = {
        name: [
            [channel.sensor for channel in edited_rig(name).channels].count(sensor)
            for sensor in ("load-cell", "geophone", "accelerometer")
        ]
        for name in SHIPPED
    }
    assert list(counts.values()) == [[1, 9, 0], [1, 7, 0], [2, 3, 5], [1, 0, 1], [1, 0, 1]]


def test_bridge_gain_polarity_and_calibration_all_enter_the_scale(edited_rig):
    rig = edited_rig("fwd-serial", "calibration = 1.0", "calibration = 1.02", "polarity = 1", "polarity = -1")
    assert 1 / rig.channels[0].volts_per_unit == pytest.approx(1.02 * 150e3 / (0.002 * 10 * 250))
    assert 1 / rig.channels[1].volts_per_unit == pytest.approx(-1.02 / 28.8)


def test_a_polarity_may_be_in_quotes_like_the_values_around_it(edited_rig):
    assert edited_rig("fwd-ni", "polarity = 1", 'polarity = "-1"').channels[1].polarity == -1


def test_each_hammer_has_its_own_sensors(edited_rig):
    rig = edited_rig("spa-ni")
    assert [rig.channels[row].name for row in rig.rows_of(6)] == ["low", "g1", "g2", "g3"]


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("fwd-ni", "polarity = 1", "polarty = 1", "channel 2 .d1.: unknown key 'polarty'; did you mean"),
        ("fwd-ni", '"28.8 V/(m/s)"', '"100 mV/g"', "volts a unit of velocity"),
        ("fwd-ni", '"28.8 V/(m/s)"', "28.8", "expected volts a unit"),
        ("fwd-ni", '"28.8 V/(m/s)"', '"-28.8 V/(m/s)"', "polarity = -1"),
        ("fwd-ni", "damping = 0.6", "", "damping is missing"),
        ("fwd-ni", 'capacity = "150 kN"', "", "capacity is missing"),
        ("fwd-ni", 'offset = "203 mm"', "", "d2: offset is missing"),
        ("fwd-ni", "Mod2/ai1", "Mod2/ai0", "two channels have the input"),
        ("fwd-ni", "Mod2/ai1", "Mod2/ai1:3", "expected an input like"),
        ("fwd-ni", "G-102", "G-101", "two channels have the serial"),
        ("fwd-serial", "input = 7", "input = 8", "0 to 7"),
        ("fwd-serial", 'trigger = "2 kN"', 'trigger = "200 kN"', "could never be reached"),
        ("walkaway-serial", 'serial = "A-401"', 'wiring = "iepe"', "powers no sensor"),
        ("spa-ni", 'hammer = "low"', "", "expected hammer to be 'high' or 'low'"),
        ("spa-ni", 'test = "spa"', 'test = "fwd"', "expected one load-cell"),
    ],
)
def test_a_mistake_is_named(edited_rig, name, old, new, message):
    with pytest.raises(RigError, match=f"rig.toml.*{message}"):
        edited_rig(name, old, new)


def test_a_rig_saved_by_notepad_reads_the_same(tmp_path, edited_rig):
    path = tmp_path / "rig.toml"
    path.write_text(shipped_text("fwd-ni"), encoding="utf-16", newline="\r\n")
    assert load_rig(path) == edited_rig("fwd-ni")
