"""A trailer's distance wheel, thermometers and valves, wired as the shipped rigs' comments say."""

import threading
import time
from contextlib import ExitStack

import pytest

from fieldinv import Store
from fieldinv._base.errors import Cancelled
from fieldinv.survey.field.session import Session
from fieldinv.survey.field.unattended import run_station
from fieldinv_drivers.errors import DeviceError, RigError
from fieldinv_drivers.rig import parse_rig
from fieldinv_tui.survey.instrument import OperatedRig
from fieldinv_tui.survey.rigs import ChosenRig
from tests.trailers import ENABLED, RELEASE, full_trailer, linear_plan
from tests.tui.survey.test_fwd_survey import eventually


@pytest.fixture
def trailer(tmp_path):
    """A survey of single drops on the full trailer, and the simulator's side of it."""
    with ExitStack() as resources:

        def opened(*changes, name="fwd-ni", **sequence):
            text = full_trailer(name, *changes)
            instrument = resources.enter_context(OperatedRig(ChosenRig(parse_rig(text, "rig"), text, True)))
            instrument.connect()
            plan = linear_plan(instrument.rig.test).revised(sequence={"seating": 0, "repeats": 1, **sequence})
            store = resources.enter_context(Store(tmp_path / "survey.db"))
            return Session(instrument, store, plan), instrument.simulator.trailer

        yield opened


class Armed(threading.Thread):
    """A survey that waits for its operator's key."""

    def __init__(self, survey):
        super().__init__(daemon=True)
        self.survey, self.cancelled, self.outcome = survey, False, None
        survey.instrument.has_operator = True
        self.start()
        eventually(lambda: survey.instrument.ready_output)

    def run(self):
        try:
            self.outcome = self.survey.take(lambda: self.cancelled)
        except (Cancelled, DeviceError) as error:
            self.outcome = error

    def end(self):
        return eventually(lambda: self.outcome, 120)


def hold_open(survey, truth, monkeypatch):
    """Fire a pulse that never ends by itself, at a weight that sticks."""
    monkeypatch.setattr(truth, "act", lambda cue: None)
    outputs = survey.instrument.connect().source.outputs
    monkeypatch.setattr(outputs._cut, "wait", lambda _: threading.Event.wait(outputs._cut))
    survey.instrument.fire()
    eventually(lambda: truth.accessories.open_valves)


def chainages(survey, count):
    found = []
    for _ in range(count):
        found.append(survey.take().record.site.chainage)
        survey.next_station()
    return found


@pytest.mark.parametrize("wiring", ["", "quadrature = false", "polarity = -1"])
def test_the_wheel_gives_the_chainage_where_the_trailer_really_stopped(trailer, wiring):
    survey, truth = trailer("[encoder]", f"[encoder]\n{wiring}\n", start="1 km")
    truth.overshoot = 3.2
    assert chainages(survey, 3) == [1000, 1028.2, 1056.4]
    assert [station.chainage for station in survey.store.stations()] == [1000, 1028.2, 1056.4]


def test_the_wheel_counts_down_the_road_and_from_a_chainage_that_is_typed(trailer):
    survey, truth = trailer(start="400 m", spacing="-10 m")
    truth.overshoot = 1.0
    assert chainages(survey, 2) == [400, 389]
    survey.next_station(200.0)
    truth.overshoot = 0.0
    assert chainages(survey, 2) == [200, 190]


def test_a_trailer_that_moves_within_a_station_is_noted(trailer):
    survey, truth = trailer(repeats=2)
    assert survey.take().record.findings == ()
    truth.accessories.travelled += 4
    record = survey.take().record
    assert (record.site.chainage, tuple(map(str, record.findings))) == (
        0,
        ("The trailer has moved 4.00 m since the station's first record.",),
    )


def test_a_count_that_was_interrupted_is_not_trusted(trailer):
    survey, _ = trailer()
    chainages(survey, 1)
    survey.instrument.connect().close()
    survey.instrument.reconnect(lambda _: None)
    record = survey.take().record
    assert record.site.chainage == 25
    assert "lost count" in str(record.findings[0])


@pytest.mark.parametrize(
    "changes",
    [
        (),
        ("NI 9211", "NI 9217", 'sensor = "thermocouple"\ntype = "K"', 'sensor = "rtd"'),
        (
            "NI 9211",
            "NI 9215",
            '"thermocouple"\ntype = "K"',
            '"voltage"\nsensitivity = "10 mV/°F"\nzero = "0 °F"',
        ),
    ],
    ids=["thermocouple", "rtd", "voltage"],
)
def test_each_record_has_the_temperatures(trailer, changes):
    survey, _ = trailer(*changes)
    site = survey.store.record(survey.take().id).site
    assert (site.air_temperature, site.surface_temperature, site.asphalt_temperature) == (18, 27.5, None)


def test_a_broken_thermometer_is_told_once_and_leaves_no_stale_reading(trailer):
    survey, truth = trailer(repeats=3)
    survey.take()
    truth.accessories.temperatures["air"] = None
    eventually(survey.instrument.troubles)
    told = []
    *_, result = run_station(survey, told.append)
    assert told == ["The air thermometer gives no reading. Check its wires on cDAQ1Mod6/ai0."]
    site = survey.store.record(result.id).site
    assert (site.air_temperature, site.surface_temperature) == (None, 27.5)


def test_an_output_that_is_not_enabled_is_never_touched(trailer, monkeypatch):
    written = []
    monkeypatch.setattr("fieldinv_hil_sim.trailer.Trailer.set_line", lambda *call: written.append(call))
    survey, _ = trailer()
    survey.instrument.has_operator = True
    survey.take()
    assert not survey.instrument.fire()
    survey.instrument.close()
    assert written == []


@pytest.mark.parametrize("active", ["high", "low"])
def test_the_key_drops_the_weight_once_and_only_while_armed(trailer, active):
    survey, truth = trailer(*ENABLED, "[[output]]", f'[[output]]\nactive = "{active}"\n')
    assert not survey.instrument.fire()
    armed = Armed(survey)
    assert (truth.truth, truth.accessories.openings) == (None, [])
    assert [survey.instrument.fire() for _ in range(3)] == [True, False, False]
    assert armed.end().result.load == pytest.approx(40e3, rel=0.02)
    assert not survey.instrument.fire()
    eventually(lambda: not truth.accessories.open_valves)
    assert truth.accessories.openings == [RELEASE]


def test_nothing_fires_on_starting_resuming_or_reconnecting(trailer):
    survey, truth = trailer(*ENABLED)
    survey.instrument.inject("cable-pulled")
    list(run_station(survey))
    list(run_station(Session(survey.instrument, survey.store, survey.plan)))
    assert len(survey.store.stations()) == 2
    assert truth.accessories.openings == []


@pytest.mark.parametrize("ending", ["disarming", "closing", "overflow"])
def test_an_output_goes_off_at_once_on_any_ending(trailer, monkeypatch, ending):
    survey, truth = trailer(*ENABLED)
    armed = Armed(survey)
    hold_open(survey, truth, monkeypatch)
    if ending == "disarming":
        armed.cancelled = True
    elif ending == "closing":
        survey.instrument.close()
    else:
        truth.signals.breaks = 0, "overflow"
    armed.end()
    assert not truth.accessories.open_valves


def test_an_output_left_on_by_a_pulled_cable_is_told_and_switched_off_on_reconnecting(trailer, monkeypatch):
    survey, truth = trailer(*ENABLED)
    armed = Armed(survey)
    hold_open(survey, truth, monkeypatch)
    truth.signals.breaks = 0, "cable-pulled"
    assert "release could not be switched, and may still be on" in str(armed.end())
    survey.instrument.reconnect(lambda _: None)
    assert (truth.accessories.open_valves, truth.accessories.openings) == (set(), [RELEASE])


@pytest.mark.parametrize(("pins", "metres"), [((0, 2), 10.0), ((2, 0), -10.0), ((0, 1), 0.0)])
def test_a_9401_counts_a_wheel_whose_a_is_on_pfi0_and_b_on_pfi2(trailer, pins, metres):
    survey, truth = trailer()
    truth.accessories.wheel_pins, truth.accessories.travelled = pins, 10.0
    assert survey.instrument.surroundings().wheel.metres == pytest.approx(metres)


def test_each_of_an_spas_valves_fires_its_own_hammer(trailer, monkeypatch):
    def answer_late(line, high):
        """The valve is shut, but the driver does not know it yet when the next key comes."""
        set_line(line, high)
        if not high:
            pressed.wait(60)
            time.sleep(0.1)

    survey, truth = trailer(*ENABLED, name="spa-ni")
    set_line, pressed = truth.set_line, threading.Event()
    monkeypatch.setattr(truth, "set_line", answer_late)
    for hammer in ("high", "low"):
        armed = Armed(survey)
        if hammer == "low":
            pressed.set()
        assert survey.instrument.fire()
        assert armed.end().record.data.channels[0].name == hammer
        eventually(lambda: not truth.accessories.open_valves)
    assert truth.accessories.openings == ["cDAQ1Mod5/port0/line0", "cDAQ1Mod5/port0/line1"]


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("fwd-ni", "Mod6/ai0", "Mod4/ai1", "need a module of their own"),
        ("fwd-ni", 'type = "K"', "", "type is missing"),
        ("fwd-ni", '"surface"', '"air"', "two thermometers measure 'air'"),
        ("fwd-ni", "port0/line0", "port0", 'expected a name like "cDAQ1Mod7/port0/line0"'),
        ("fwd-ni", "enabled = false", 'enabled = "no"', "enabled"),
        ("fwd-ni", '"200 ms"', '"200 s"', "pulse: expected at most"),
        ("spa-ni", 'line1"\nhammer = "low"', 'line1"', "output low hammer: expected hammer to be"),
        (
            "fwd-serial",
            "[trigger]",
            '[encoder]\ncounter = "a/ctr0"\ndistance = "2 mm"\n[trigger]',
            "needs driver",
        ),
    ],
)
def test_a_mistake_is_named(name, old, new, message):
    with pytest.raises(RigError, match=message):
        parse_rig(full_trailer(name, old, new), "rig.toml")


def test_a_counter_that_the_module_lacks_is_refused_on_connecting(trailer):
    with pytest.raises(RigError, match=r"does not exist.*ctr7"):
        trailer("ctr0", "ctr7")
