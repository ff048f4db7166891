"""The doctor's round, from the computer to the test impact, keeping the raw stream as it goes."""

import time
from collections.abc import Callable, Iterator
from pathlib import Path

from fieldinv._base.arrays import Floats
from fieldinv._base.errors import FieldinvError, InstrumentError
from fieldinv._base.log import log_unexpected
from fieldinv._base.units import System
from fieldinv.model.result import Check
from fieldinv.survey.field.instrument import Slot
from fieldinv.survey.field.steps import labelled
from fieldinv.survey.field.unattended import Watching
from fieldinv_drivers.errors import LostByte, Overflow, RigError
from fieldinv_drivers.rig import Rig
from fieldinv_drivers.source import Source
from fieldinv_drivers.tape import TapedSource
from fieldinv_hil_sim.bench import Cue, Recording
from fieldinv_tui.survey.doctor import rest
from fieldinv_tui.survey.doctor.computer import examine_computer
from fieldinv_tui.survey.doctor.peaks import USUAL_LOAD, Expected
from fieldinv_tui.survey.instrument import OperatedRig
from fieldinv_tui.survey.rigs import ChosenRig, choose_rig

_REST_SECONDS = 1.0
_KEPT_AROUND = {"fwd": 4.0, "spa": 1.0, "walkaway": 1.0}
"""Seconds of stream beside the record's own. An FWD's hold the release and the rebounds."""
_WALKAWAY_OFFSET = 0.5


class _TapedInstrument(OperatedRig):
    tape: TapedSource

    def _open_source(self, rig: Rig) -> Source:
        self.tape = TapedSource(super()._open_source(rig))
        return self.tape


class RigExamination:
    def __init__(
        self,
        rig: str | None,
        fault: str | None,
        tell: Callable[[str], None],
        expected: Expected,
        system: System,
    ) -> None:
        """An unknown or unsuitable `fault` raises an error. Whatever else is wrong becomes a failed check."""
        self.chosen: ChosenRig | None = None
        self.device = ""
        self.simulated: bool | None = None
        self._tell, self._expected, self._system = tell, expected, system
        self._instrument: _TapedInstrument | None = None
        self._rest: Floats | None = None
        self._impacts: list[Floats] = []
        try:
            self.chosen = choose_rig(rig)
        except FieldinvError as error:
            self._choice = Check("rig", "fail", str(error))
            return
        rig_file = self.chosen.rig
        if rig_file.test != "fwd" and expected != Expected():
            raise RigError("--load and --deflections are for an FWD")
        if len(expected.deflections) > len(rig_file.offsets):
            raise RigError(f"--deflections has more values than the rig's {len(rig_file.offsets)} sensors")
        notice, name = self.chosen.notice, self.chosen.rig.name
        self._choice = (
            Check("rig", "warn", notice) if notice else Check("rig", "pass", f'The rig is "{name}".')
        )
        self._instrument = _TapedInstrument(self.chosen, fault)

    def checks(self, survey_file: Path, watching: Watching) -> Iterator[Check]:
        chosen = self.chosen
        rig, simulated = (chosen.rig, chosen.simulate) if chosen else (None, False)
        yield from _guarded("computer", examine_computer(rig, simulated, survey_file, watching))
        yield self._choice
        if self._instrument:
            with self._instrument as instrument:
                yield from _guarded("device", self._examine_rig(instrument))

    @property
    def recording(self) -> Recording | None:
        if self._instrument is None or self._rest is None or not self._rest.size:
            return None
        stream, failure = self._instrument.tape.stream, self._instrument.tape.failure
        kinds: dict[type, str] = {Overflow: "overflow", LostByte: "lost-byte"}
        fault = kinds.get(type(failure), "cable-pulled") if failure else None
        impacts = self._impacts or ([self._rest] if fault else [])
        return Recording(stream.sample_rate, self._rest, tuple(impacts), dict(stream.modules), fault)

    def _examine_rig(self, instrument: _TapedInstrument) -> Iterator[Check]:
        channels, rig = instrument.connect().channels, instrument.rig
        tape = instrument.tape
        self.device, self.simulated = instrument.device, instrument.simulated
        yield rest.modules(rig, tape.stream)
        if not self.simulated:
            self._tell("Listening at rest: keep the trailer still.")
        self._rest = self._listen(tape)
        if tape.failure:
            raise tape.failure
        yield rest.rate(rig, tape.stream, tape.timing())
        yield rest.noise(rig, tape.stream, channels, self._rest, self._system)
        instrument.wait_for_gps()
        yield from rest.accessories(rig, instrument.statuses(self._system))
        for hammer in rig.hammers:
            if not tape.failure:
                yield from _guarded("impact", self._test_impact(instrument, hammer))

    @staticmethod
    def _listen(tape: TapedSource) -> Floats:
        """The last second of a wait that is long enough to time the stream."""
        while not tape.failure:
            meter = tape.timing()
            if meter.seconds > _REST_SECONDS and (meter.agrees(tape.stream.sample_rate) or meter.given_up):
                break
            time.sleep(0.05)
        return tape.cut(_REST_SECONDS)

    def _test_impact(self, instrument: _TapedInstrument, hammer: str) -> Iterator[Check]:
        from fieldinv_tui.survey.doctor.impact import examine_impact

        rig, tape, channels = instrument.rig, instrument.tape, instrument.connect().channels
        walkaway = rig.test == "walkaway"
        if not self.simulated:
            self._tell(_request(rig, hammer))
        tape.cut()
        try:
            record = instrument.capture(
                Cue(
                    load=self._expected.load or USUAL_LOAD[self._system],
                    channel=hammer,
                    line=(_WALKAWAY_OFFSET,) if walkaway else (),
                )
            )
        except (InstrumentError, KeyboardInterrupt):
            self._impacts.append(tape.cut())  # an impact that did not trigger may be anywhere in it
            raise
        self._impacts.append(tape.cut(rig.trigger.before + rig.trigger.after + _KEPT_AROUND[rig.test]))
        if rig.test != "fwd":
            record = labelled(record, Slot("blow", offset=_WALKAWAY_OFFSET if walkaway else None))
        for check in examine_impact(record, channels, self._expected, self._system):
            named = f"Hammer {hammer}: {check.message}" if len(rig.hammers) > 1 else check.message
            yield Check(check.name, check.status, named)


def _request(rig: Rig, hammer: str) -> str:
    acts = {
        "fwd": "Lower the plate and the sensors, and drop the weight once",
        "spa": f"Strike once with the hammer {hammer}",
        "walkaway": "Strike once, about half a metre from the accelerometer",
    }
    return f"{acts[rig.test]}, within {rig.trigger.timeout:g} s. Ctrl+C goes on without it."


def _guarded(name: str, checks: Iterator[Check]) -> Iterator[Check]:
    """Whatever stops some checks is itself a finding, and the file must still be written."""
    try:
        yield from checks
    except FieldinvError as error:
        yield Check(name, "fail", str(error))
    except KeyboardInterrupt:
        if name != "impact":
            raise
        yield Check(name, "fail", "No test impact was made, so the sensors are untried.")
    except Exception as error:
        yield Check(name, "fail", log_unexpected(error))
