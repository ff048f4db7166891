"""The drivers' instrument joined to the simulator. The two meet only here: neither knows the other."""

import time
from collections.abc import Callable
from dataclasses import replace
from math import dist

from fieldinv.model.record import Record
from fieldinv.survey.field.instrument import WantedImpact
from fieldinv_drivers.errors import DeviceError, RigError
from fieldinv_drivers.gps import Gps
from fieldinv_drivers.instrument import RigInstrument
from fieldinv_drivers.recorder import Recorder
from fieldinv_drivers.rig import Rig
from fieldinv_hil_sim.bench import Cue
from fieldinv_hil_sim.gps import Receiver, position_at
from fieldinv_hil_sim.simulator import Simulator, check_fault
from fieldinv_tui.survey.benches import bench_for
from fieldinv_tui.survey.laptop import StayAwake
from fieldinv_tui.survey.rigs import ChosenRig

# A simulated crew strikes as soon as it is told, so there is no reason to wait long for it.
_SIMULATED_TIMEOUT = 3.0
_FIX_SECONDS = 2.0


class OperatedRig(RigInstrument):
    """Starts a simulator for a `sim:` rig, and tells the crew of any simulated device what to do.

    From its first connection until it is closed, it keeps the computer awake.
    """

    def __init__(self, chosen: ChosenRig, fault: str | None = None, seed: int = 0) -> None:
        super().__init__(chosen.rig, chosen.text)
        self.chosen = chosen
        self.simulator: Simulator | None = None
        self.has_operator = False
        """Whether somebody is at the key that fires an output. If not, a simulated crew strikes by hand."""
        self._simulate, self._seed, self._recording = chosen.simulate, seed, chosen.recording
        self._fault: str | None = None
        self._receiver: Receiver | None = None
        self._awake: StayAwake | None = None
        if chosen.simulate:
            self.simulated, self._retry_seconds = True, 0.0
            self._timeout = self._timeout if self.rig.enabled_outputs else _SIMULATED_TIMEOUT
        if recording := chosen.recording:  # a replayed impact may come at the very end of its stream
            self._timeout += max((volts.shape[1] for volts in recording.impacts), default=0) / recording.rate
        if fault:
            self.inject(fault)

    def measure(self, impact: WantedImpact, cancelled: Callable[[], bool]) -> Record:
        return self._cued(_cue_for(impact), cancelled)

    def capture(self, cue: Cue) -> Record:
        """Outside a survey: wait for one new impact, which a simulated crew makes as `cue` says."""
        self.kept.clear()
        return self._cued(cue, bool)

    def _cued(self, cue: Cue, cancelled: Callable[[], bool]) -> Record:
        self.connect()
        self._drive_to(cue.chainage)
        cue = replace(cue, by_valve=self.has_operator and self.rig.output_for(cue.channel) is not None)
        return self._next_record(cancelled, cue.channel, lambda recorder: self._tell_crew(recorder, cue))

    def tap(self, channel: str) -> None:
        """Have a simulated crew tap a sensor."""
        self._tell_crew(self.connect(), Cue("tap", channel=channel))

    def inject(self, fault: str) -> None:
        """Make one of the simulator's named faults happen once."""
        if not self._simulate or self._recording:
            raise RigError("A fault needs a sim: rig. For a rig file, give it to `fieldinv simulate`.")
        check_fault(fault, self.rig.device.driver)
        if self.simulator:
            self.simulator.inject(fault)
        else:
            self._fault = fault

    def close(self) -> None:
        super().close()
        receiver, simulator, self._receiver, self.simulator = self._receiver, self.simulator, None, None
        for part in (receiver, simulator, self._awake):
            if part is not None:
                part.close()

    def _open(self, rig: Rig) -> Recorder:
        self._awake = self._awake or StayAwake()
        if not self._simulate:
            return super()._open(rig)
        if self.simulator is None:
            self.simulator = Simulator(bench_for(rig, self._recording), self._seed)
            if self._fault:
                self.simulator.inject(self._fault)
            self._receiver = Receiver()
            self._gps = Gps(self._receiver.address, 4800)
        try:
            return super()._open(rig.at(self.simulator.device.address))
        except DeviceError:
            self.simulator.device.mend()  # as a crew would on reading the message
            raise

    def _drive_to(self, chainage: float) -> None:
        """A simulated trailer is there at once, so its receiver is given a moment to say so."""
        if self._receiver:
            self._receiver.move(chainage)
            deadline = time.monotonic() + _FIX_SECONDS
            while (
                time.monotonic() < deadline and dist(self.position() or (0, 0), position_at(chainage)) > 1e-6
            ):
                time.sleep(0.002)

    def _tell_crew(self, recorder: Recorder, cue: Cue) -> None:
        if self.simulator:
            self.simulator.trailer.told(cue)
        else:
            recorder.source.cue(cue.as_text())


def _cue_for(impact: WantedImpact) -> Cue:
    slot, chainage = impact.slot, impact.chainage
    if slot.offset is not None:
        line = tuple(abs(other.offset or 0.0) for other in impact.sequence)
        return Cue(chainage=chainage, line=line, position=line.index(abs(slot.offset)))
    if slot.hammer is not None:
        return Cue(chainage=chainage, channel=slot.hammer)
    first_load = next(other.load for other in impact.sequence if other.load)
    return Cue("drop" if slot.load else "seat", chainage, slot.load or first_load)
