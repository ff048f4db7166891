import errno
import sys
import time
from types import SimpleNamespace

import pytest
import serial

from fieldinv_drivers import serial_ports
from fieldinv_drivers.dataq import link
from fieldinv_drivers.errors import DeviceBusy, DeviceError, RigError
from fieldinv_drivers.recorder import open_source
from fieldinv_hil_sim.bench import Cue
from fieldinv_hil_sim.dataq.firmware import SERIAL_NUMBER
from fieldinv_hil_sim.wires import SocketWire

# 40 kN on a 2 mV/V, 150 kN cell at 10 V, amplified 250 times.
LOAD_VOLTS = 40 / 150 * 0.002 * 10 * 250


def peak_load_volts(recorder):
    recorder.source.cue(Cue().as_text())
    load = recorder.next_record().data.samples[0]
    return load.max() - load[0]


def plug_in(monkeypatch, *ports):
    listed = [
        SimpleNamespace(device=name, vid=vid, product="DI-4108", serial_number=None) for name, vid in ports
    ]
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: listed)


def test_the_commands_follow_the_makers_order(edited_rig, simulate, record_from, monkeypatch):
    rig = edited_rig("walkaway-serial")
    simulator, heard = simulate(rig), []
    obey = simulator.device.firmware.obey
    monkeypatch.setattr(
        simulator.device.firmware, "obey", lambda command: heard.append(command) or obey(command)
    )
    stream = record_from(rig, simulator).source.stream
    assert heard[:16] == [
        *("stop", "info 0", "info 1", "info 2", "info 6", "info 9", "encode 0"),
        *("slist 0 256", "slist 1 257", "slist 2 8", "filter * 0"),
        *("dec 1", "deca 1", "srate 3000", "ps 6", "start"),
    ]
    assert (stream.sample_rate, stream.simulated) == (20000, True)


def test_a_unit_that_shares_its_rate_among_the_channels_is_found_out(edited_rig, simulate, record_from):
    rig = edited_rig("walkaway-serial", '"20 kHz"', '"7 kHz"')
    simulator = simulate(rig)
    simulator.device.firmware.shares_rate = True
    stream = record_from(rig, simulator).source.stream
    assert stream.sample_rate == pytest.approx(simulator.trailer.signals.rate) == 60e6 / 2857 / 3


def test_firmware_that_may_not_send_binary_is_named(edited_rig, simulate):
    rig = edited_rig("walkaway-serial")
    simulator = simulate(rig)
    simulator.device.firmware.version = 134
    with pytest.raises(RigError, match=r"firmware 1\.34.*1\.35"):
        open_source(rig.at(simulator.device.address)).close()


@pytest.mark.parametrize("clock", [1.125, 0.95])
def test_a_unit_that_runs_at_another_rate_than_it_was_given_is_refused(
    edited_rig, simulate, monkeypatch, clock
):
    monkeypatch.setattr("fieldinv_drivers.tape.LONGEST_SECONDS", 1.5)
    rig = edited_rig("fwd-serial")
    simulator = simulate(rig)
    simulator.device.firmware.clock = clock
    with pytest.raises(DeviceError, match="scans a second where 5000 were set"):
        open_source(rig.at(simulator.device.address)).close()


@pytest.mark.parametrize(("rate", "bits"), [("5 kHz", 16), ("20 kHz", 14), ("50 kHz", 12)])
def test_coarse_steps_make_a_channel_neither_dead_nor_moving(edited_rig, simulate, record_from, rate, bits):
    rig = edited_rig("walkaway-serial", "20 kHz", rate)
    simulator = simulate(rig)
    recorder = record_from(rig, simulator)
    step = 10 / 2**bits
    assert [each.step for each in recorder.source.stream.inputs] == [step if bits < 16 else 0] * 2
    assert recorder.channels[0].limit == 5 - step  # or a clipped peak would never reach it
    assert [level.state for level in recorder.levels()] == ["quiet", "quiet"]


def test_a_di_2108_has_only_its_one_range(edited_rig, simulate, record_from):
    rig = edited_rig("fwd-serial", '"20 V"', '"5 V"')
    simulator = simulate(rig)
    simulator.device.firmware.model = "2108"
    recorder = record_from(rig, simulator)
    assert recorder.channels[0].limit == pytest.approx(10, abs=1e-3)
    assert peak_load_volts(recorder) == pytest.approx(LOAD_VOLTS, rel=0.02)


def test_the_socket_that_stands_in_on_windows_carries_a_drop(edited_rig, simulate, record_from, monkeypatch):
    monkeypatch.setattr("fieldinv_hil_sim.simulator.new_wire", SocketWire)
    rig = edited_rig("fwd-serial")
    simulator = simulate(rig)
    assert simulator.device.address.startswith("socket://127.0.0.1:")
    recorder = record_from(rig, simulator)
    assert peak_load_volts(recorder) == pytest.approx(LOAD_VOLTS, rel=0.02)
    simulator.inject("cable-pulled")
    simulator.trailer.act(Cue())
    with pytest.raises(DeviceError, match="disconnected"):
        [recorder.next_record() for _ in range(2)]
    simulator.device.mend()
    assert peak_load_volts(record_from(rig, simulator)) == pytest.approx(LOAD_VOLTS, rel=0.02)


def test_the_log_keeps_why_a_port_failed(edited_rig, simulate, record_from, monkeypatch):
    logged = []
    monkeypatch.setattr(link._log, "info", lambda text, *values: logged.append(text % values))
    rig = edited_rig("walkaway-serial")
    simulator = simulate(rig)
    recorder = record_from(rig, simulator)
    simulator.close()
    with pytest.raises(DeviceError, match="disconnected"):
        recorder.next_record()
    assert "failed: SerialException" in logged[0]


def test_a_unit_that_was_left_running_is_stopped_first(edited_rig, simulate, record_from):
    rig = edited_rig("fwd-serial")
    simulator = simulate(rig)
    for command in ("slist 0 0", "srate 6000", "start"):
        simulator.device.firmware.obey(command)
    assert peak_load_volts(record_from(rig, simulator)) == pytest.approx(LOAD_VOLTS, rel=0.02)


@pytest.mark.parametrize("lost", [1, 2, 17])
def test_no_scrambled_sample_is_delivered(edited_rig, simulate, resources, monkeypatch, lost):
    rig = edited_rig("fwd-serial")
    simulator = simulate(rig)
    source = open_source(rig.at(simulator.device.address))
    resources.callback(source.close)
    firmware, losses = simulator.device.firmware, [lost]
    scans = firmware.scans
    monkeypatch.setattr(firmware, "scans", lambda *args: scans(*args)[losses.pop() if losses else 0 :])

    def read_on():
        for _ in range(1000):
            assert abs(source.read()).max() < 0.05

    with pytest.raises(DeviceError, match="byte was lost"):
        read_on()


@pytest.mark.skipif(sys.platform == "win32", reason="a socket cannot be locked")
def test_a_second_program_finds_the_port_busy(edited_rig, simulate, record_from):
    rig = edited_rig("walkaway-serial")
    simulator = simulate(rig)
    record_from(rig, simulator)
    with pytest.raises(DeviceBusy):
        open_source(rig.at(simulator.device.address))


def test_a_port_that_is_not_there_is_named(edited_rig, tmp_path):
    port = "COM199" if sys.platform == "win32" else str(tmp_path / "absent")
    with pytest.raises(DeviceError, match="There is no port"):
        open_source(edited_rig("fwd-serial").at(port))


@pytest.mark.parametrize(("raised", "reason"), [(errno.EACCES, "busy"), (errno.ENOENT, "absent")])
def test_windows_is_asked_why_a_port_did_not_open(monkeypatch, raised, reason):
    def refuse(path, _):
        assert path == r"\\.\COM12"
        raise OSError(raised, "in any language")

    monkeypatch.setattr(serial_ports, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(serial_ports, "os", SimpleNamespace(open=refuse, close=None, O_RDWR=2))
    assert serial_ports.why_not_open("COM12", serial.SerialException("could not open port")) == reason


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [('"5 kHz"', '"20 kHz"', "at most 17778 Hz"), ('"20 V"', '"200 V"', "takes 100 V")],
)
def test_what_the_unit_cannot_do_is_refused(edited_rig, simulate, old, new, message):
    rig = edited_rig("fwd-serial", old, new)
    with pytest.raises(RigError, match=message):
        open_source(rig.at(simulate(rig).device.address))


def test_a_unit_is_found_by_its_usb_id_and_its_serial_number(edited_rig, simulate, monkeypatch, tmp_path):
    address, other = simulate(edited_rig("fwd-serial")).device.address, str(tmp_path / "other")
    plug_in(monkeypatch, (other, 0x1234))
    with pytest.raises(DeviceError, match=r"No DATAQ unit is attached.*CDC mode"):
        link.find_port(None)
    plug_in(monkeypatch, (other, 0x1234), (address, 0x0683))
    assert link.find_port(None) == address
    plug_in(monkeypatch, (other, 0x0683), (address, 0x0683))
    with pytest.raises(RigError, match="Several"):
        link.find_port(None)
    assert link.find_port(SERIAL_NUMBER) == address


@pytest.mark.skipif(sys.platform == "win32", reason="a socket's buffer takes minutes to fill")
def test_a_unit_that_is_not_read_overflows_and_stops(edited_rig, simulate):
    simulator = simulate(edited_rig("fwd-serial"), real_time=True)
    with serial.Serial(simulator.device.address, timeout=60) as port:
        port.write(b"slist 0 0\rsrate 600\rstart\r")
        deadline = time.monotonic() + 60
        while simulator.trailer.signals is None or simulator.device.firmware.signals:
            assert time.monotonic() < deadline, "it never overflowed"
            time.sleep(0.02)
        assert port.read_until(b"stop 01\r").endswith(b"stop 01\r")
