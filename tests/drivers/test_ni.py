import numpy as np
import pytest

from fieldinv_drivers.discovery import find_devices
from fieldinv_drivers.errors import DeviceBusy, DeviceError, RigError
from fieldinv_drivers.recorder import open_source
from fieldinv_hil_sim.bench import Cue


def test_the_coerced_rate_and_the_filter_delays_are_those_of_the_data_sheets(
    edited_rig, simulate, record_from
):
    rig = edited_rig("fwd-ni", '"5 kHz"', '"10 kHz"')
    stream = record_from(rig, simulate(rig)).source.stream
    assert stream.sample_rate == 10000
    assert stream.inputs[0].delay == pytest.approx(4.005e-3, abs=5e-6)
    assert (stream.inputs[0].limit, stream.inputs[1].limit) == (0.125, 60)
    assert stream.simulated


def test_iepe_settling_is_waited_out_and_the_channels_read_volts(edited_rig, simulate, record_from):
    rig = edited_rig("walkaway-ni")
    simulator = simulate(rig, real_time=True)
    recorder = record_from(rig, simulator)
    assert recorder.position > 0
    assert np.abs(recorder.latest(0.1)).max() < 3e-3
    assert recorder.channels[0].coupling_frequency == 0.5
    simulator.trailer.act(Cue(line=(0.5,)))
    truth = simulator.trailer.truth
    newtons = truth.histories["hammer"].max() * truth.repeats[0][1]
    assert recorder.next_record().data.samples[0].max() == pytest.approx(0.56e-3 * newtons, rel=0.03)


def test_an_iepe_input_that_does_not_settle_is_named(edited_rig, simulate):
    rig = edited_rig("walkaway-ni", 'driver = "ni"', 'driver = "ni"\nsettling = "0.2 s"')
    with pytest.raises(DeviceError, match="IEPE channel hammer has not settled"):
        open_source(rig.at(simulate(rig, real_time=True).device.address))


@pytest.mark.parametrize(
    ("old", "new", "failure", "message"),
    [
        ('"5 kHz"', '"60 kHz"', RigError, "-200332"),
        ("Mod4/ai0", "Mod4/ai7", RigError, "does not exist.*Mod4/ai7"),
        ("Mod4/ai0", "Mod9/ai0", DeviceError, "cDAQ1Mod9 is not attached .found: cDAQ1Mod"),
        ('"NI 9237"', '"NI 9215"', RigError, "expects NI 9215 as cDAQ1Mod1, but NI 9237"),
        ('cDAQ1Mod1 = "NI 9237"', 'cdaq1mod1 = "NI 9215"', RigError, "expects NI 9215 as cDAQ1Mod1"),
        ('range = "60 V"', 'range = "100 V"', RigError, "Maximum Value: 60.*Correct `range`"),
    ],
)
def test_a_rig_that_does_not_suit_the_device_is_refused(edited_rig, simulate, old, new, failure, message):
    address = simulate(edited_rig("fwd-ni")).device.address
    with pytest.raises(failure, match=message):
        open_source(edited_rig("fwd-ni", old, new).at(address))


def test_a_second_program_finds_the_device_busy(edited_rig, simulate, record_from, monkeypatch):
    monkeypatch.setattr("fieldinv_hil_sim.ni.task._ABANDONED_SECONDS", 1e9)
    rig = edited_rig("fwd-ni")
    simulator = simulate(rig)
    record_from(rig, simulator)
    with pytest.raises(DeviceBusy):
        open_source(rig.at(simulator.device.address))


def test_a_reader_that_falls_behind_is_told(edited_rig, simulate, resources):
    rig = edited_rig("fwd-ni")
    simulator = simulate(rig, real_time=True)
    source = open_source(rig.at(simulator.device.address))
    resources.callback(source.close)
    simulator.trailer.signals._origin -= 11
    with pytest.raises(DeviceError, match="Buffer overflow"):
        source.read()


def test_a_server_that_goes_away_ends_the_stream_with_a_message(edited_rig, simulate, record_from):
    rig = edited_rig("fwd-ni")
    simulator = simulate(rig)
    recorder = record_from(rig, simulator)
    simulator.close()
    with pytest.raises(DeviceError, match="does not answer"):
        recorder.next_record()


def test_devices_are_listed_as_simulated(edited_rig, simulate, monkeypatch):
    monkeypatch.setattr("serial.tools.list_ports.comports", list)
    found = find_devices(simulate(edited_rig("walkaway-ni")).device.address)
    assert [(each.name, each.model, each.simulated) for each in found.devices] == [
        ("cDAQ1Mod1", "NI 9234", True)
    ]
