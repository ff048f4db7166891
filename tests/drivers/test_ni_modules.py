"""What NI's sources say of its modules and its errors, and what the driver makes of it."""

import re

import numpy as np
import pytest
from nidaqmx.error_codes import DAQmxErrors as Code
from nidaqmx.errors import DaqError

from fieldinv.model.plan import Plan
from fieldinv.quality.blows import check_blow
from fieldinv.signals.drop import condition
from fieldinv_drivers.errors import DeviceError, RigError
from fieldinv_drivers.ni.connection import DriverConnection
from fieldinv_drivers.recorder import open_source
from fieldinv_drivers.rig import parse_rig
from fieldinv_hil_sim.bench import Cue
from fieldinv_hil_sim.ni.refusals import Refusal
from fieldinv_hil_sim.ni.service import Service

BRIDGE = 'wiring = "bridge"\nsensitivity = "2 mV/V"\ncapacity = "150 kN"\nrange = "25 mV"'
AMPLIFIED = 'sensitivity = "30 mV/kN"'


def fwd(modules, inputs, load=AMPLIFIED, each="", rate="5 kHz"):
    """A load cell on the first of the inputs, and geophones on the rest."""
    text = f'name = "test"\n[device]\ndriver = "ni"\nsample_rate = "{rate}"\n[device.modules]\n'
    text += "".join(f'{name} = "{model}"\n' for name, model in modules.items())
    text += '[trigger]\nbefore = "40 ms"\nafter = "100 ms"\n'
    for number, terminal in enumerate(inputs):
        text += f'[[channel]]\nname = "c{number}"\ninput = "{terminal}"\n'
        if number:
            text += f'sensor = "geophone"\noffset = "{150 * (number - 1)} mm"\nsensitivity = "28.8 V/(m/s)"\n'
            text += f'natural_frequency = "4.5 Hz"\ndamping = 0.6\n{each}\n'
        else:
            text += f'sensor = "load-cell"\nradius = "150 mm"\ntrigger = "2 kN"\n{load}\n'
    return parse_rig(text, "rig.toml")


def bridge_beside(model, **options):
    return fwd({"A": "NI 9237", "B": model}, ["A/ai0", "B/ai0", "B/ai1"], BRIDGE, **options)


def usb(terminals="default", **options):
    line = f'terminals = "{terminals}"'
    inputs = [f"Dev1/ai{number}" for number in range(10)]
    return fwd({"Dev1": "USB-6218"}, inputs, f"{AMPLIFIED}\n{line}", line, **options)


@pytest.fixture
def refusal(simulate):
    def message(rig):
        with pytest.raises(RigError) as caught:
            open_source(rig.at(simulate(rig).device.address)).close()
        return str(caught.value)

    return message


@pytest.fixture
def errors_of_a_drop(simulate, record_from):
    """The worst error in a sensor's lag behind the load (s), and the load's own error (a share)."""

    def measure(rig):
        simulator = simulate(rig)
        recorder = record_from(rig, simulator)
        simulator.trailer.act(Cue())
        found = condition(recorder.next_record(), Plan.from_dict({})).histories
        load, *truth = simulator.trailer.truth.histories.values()

        def centre(values):
            weights = np.clip(values - 0.3 * values.max(), 0, None) ** 2
            return np.arange(len(values)) @ weights / weights.sum() / found.sample_rate

        lags = [centre(row) - centre(found.load) for row in found.deflections]
        true_lags = [centre(row) - centre(load) for row in truth]
        return np.abs(np.subtract(lags, true_lags)).max(), abs(found.peak_load / load.max() - 1)

    return measure


def test_an_error_keeps_the_channel_the_property_and_what_is_allowed(refusal):
    message = refusal(bridge_beside("NI 9234", each='terminals = "differential"'))
    assert re.search(r"DAQmx_AI_TermCfg.*Possible Values: DAQmx_Val_PseudoDiff.*B/ai0", message)
    assert "Correct `terminals`" in message
    assert "Task Name" not in message


def test_a_9234_takes_pseudo_differential_terminals(errors_of_a_drop):
    assert errors_of_a_drop(bridge_beside("NI 9234", each='terminals = "pseudo-differential"'))[1] < 0.01


def test_a_measurement_that_the_module_cannot_make_is_a_mistake_in_the_rig(refusal):
    message = refusal(fwd({"A": "NI 9234"}, ["A/ai0", "A/ai1"], BRIDGE))
    assert re.search(r"-200431.*A/ai0.*Correct `wiring`", message)
    assert "cable" not in message


@pytest.mark.parametrize(
    ("code", "failure", "blames_cable"),
    [
        (Code.ATTRIBUTE_NOT_SUPPORTED_IN_TASK_CONTEXT, RigError, False),
        (Code.PAL_MEMORY_FULL, DeviceError, False),
        (Code.PAL_USB_TRANSACTION_ERROR, DeviceError, True),
        (Code.DEV_ABSENT_OR_UNAVAILABLE, DeviceError, True),
    ],
)
def test_only_the_codes_of_a_lost_device_blame_its_cable(simulate, monkeypatch, code, failure, blames_cable):
    def refuse(*_):
        raise Refusal(code)

    monkeypatch.setattr(Service, "SetBufferAttributeUInt32", refuse)
    rig = bridge_beside("NI 9234")
    with pytest.raises(failure, match=str(code.value)) as caught:
        open_source(rig.at(simulate(rig).device.address))
    assert ("its cable" in str(caught.value)) == blames_cable


@pytest.mark.parametrize(("rate", "code"), [("27 kHz", "200011"), ("50 kHz", "200012")])
def test_a_rate_that_draws_only_a_warning_is_refused(refusal, rate, code):
    assert re.search(f"{code}.*Lower `sample_rate`", refusal(usb("single-ended", rate=rate)))


def test_an_input_is_never_measured_against_another_sensor(refusal):
    assert re.search(r'c0 .*Dev1/ai8.* c8.*terminals = "single-ended"', refusal(usb()))


@pytest.mark.parametrize("terminals", ["single-ended", "non-referenced"])
def test_ten_single_ended_inputs_read_their_own_sensors(errors_of_a_drop, terminals):
    lag, load = errors_of_a_drop(usb(terminals))
    assert lag < 5e-5
    assert load < 0.005


@pytest.mark.parametrize("model", ["NI 9229", "NI 9239", "NI 9215", "NI 9205"])
def test_a_known_delay_is_taken_out_beside_a_bridge_module(errors_of_a_drop, model):
    assert errors_of_a_drop(bridge_beside(model))[0] < 5e-5


@pytest.mark.parametrize("model", ["NI 9230", "NI 9231", "NI 9232", "NI 9250"])
def test_an_unknown_delay_beside_another_model_is_asked_for(refusal, model):
    assert re.search(f"{model} does not report.*c1, c2.*`delay`", refusal(bridge_beside(model)))


def test_a_stated_delay_is_taken_out(errors_of_a_drop):
    assert errors_of_a_drop(bridge_beside("NI 9231", each=f'delay = "{34 / 5.12:f} ms"'))[0] < 5e-5


def test_the_unknown_delays_of_identical_modules_cancel(errors_of_a_drop):
    rig = fwd({"A": "NI 9232", "B": "NI 9232"}, ["A/ai0", "A/ai1", "B/ai0"])
    assert errors_of_a_drop(rig)[0] < 5e-5


def test_each_multiplexed_module_has_its_own_conversion_rate(simulate, record_from):
    inputs = ["A/ai0", "A/ai1", *(f"B/ai{number}" for number in range(8))]
    rig = fwd({"A": "NI 9205", "B": "NI 9205"}, inputs, rate="20 kHz")
    delays = [each.delay for each in record_from(rig, simulate(rig)).source.stream.inputs]
    # Two channels have time to settle for 10 us each; eight are spread over the sample's 50 us.
    assert delays == pytest.approx([0, -14e-6, *(-50e-6 / 8 * np.arange(8))])


def test_the_simulator_refuses_a_property_before_the_clock_as_ni_does(simulate):
    """Every test of a 9237 beside a 9205 then shows that the driver sets the clock first."""
    connection = DriverConnection(simulate(bridge_beside("NI 9205")).device.address)
    with connection.task() as task:
        task.ai_channels.add_ai_force_bridge_two_point_lin_chan("A/ai0", min_val=-1, max_val=1)
        added = task.ai_channels.add_ai_voltage_chan("B/ai0")
        with pytest.raises(DaqError, match="-201087"):
            _ = added.ai_term_cfg
        task.timing.cfg_samp_clk_timing(5000)
        assert added.ai_term_cfg.name == "DIFF"
    connection.close()


@pytest.mark.parametrize(("model", "top"), [("NI 9211", 14), ("NI 9213", 75), ("NI 9219", 100)])
def test_a_slow_module_is_refused_since_it_would_repeat_its_samples(refusal, model, top):
    rig = bridge_beside(model, each='range = "50 mV"\ndelay = "0 ms"')
    assert re.search(f"c1 is on {model}.*at most {top} samples.*repeat", refusal(rig))


def test_the_simulators_slow_module_repeats_its_samples_without_an_error(simulate, record_from, monkeypatch):
    monkeypatch.setattr("fieldinv_drivers.ni.source.refuse_repeated_samples", lambda *_: None)
    rig = bridge_beside("NI 9219", each='delay = "0 ms"')
    simulator = simulate(rig)
    recorder = record_from(rig, simulator)
    simulator.trailer.act(Cue())
    changes = np.flatnonzero(np.diff(recorder.next_record().data.samples[1]))
    assert set(np.diff(changes)) == {50}


@pytest.mark.parametrize(
    ("stated", "limit", "status"), [("", 5.0, "fail"), ('full_scale = "28 V"', 28.0, "pass")]
)
def test_an_iepe_sensor_saturates_at_its_own_full_scale(
    edited_rig, simulate, record_from, stated, limit, status
):
    rig = edited_rig("walkaway-ni", "9234", "9232", '"5 V"', f'"30 V"\n{stated}', '"0.56 mV/N"', '"8 mV/N"')
    simulator = simulate(rig)
    recorder = record_from(rig, simulator)
    simulator.trailer.act(Cue(line=(0.5,)))
    record = recorder.next_record()
    assert record.data.channels[0].limit == limit
    assert (np.abs(record.data.samples[0]).max() < 5.6) == (status == "fail")
    assert {check.name: check.status for check in check_blow(record)}["clipping"] == status
