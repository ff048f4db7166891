"""A rig at work: its device or its simulator, connected again after every fault."""

import threading
import time
from collections.abc import Callable
from math import dist
from typing import Self

from fieldinv.model.record import Record
from fieldinv_drivers.errors import DeviceError, RigError
from fieldinv_drivers.gps import Gps
from fieldinv_drivers.recorder import Recorder, open_source
from fieldinv_hil_sim.bench import Cue
from fieldinv_hil_sim.gps import Receiver, position_at
from fieldinv_hil_sim.simulator import Simulator, check_fault
from fieldinv_tui.survey.levels import Level, level_of
from fieldinv_tui.survey.rigs import ChosenRig
from fieldinv_tui.survey.simulation import bench_for

# A simulated crew strikes as soon as it is told, so there is no reason to wait long for it.
_SIMULATED_TIMEOUT = 3.0
_FIX_SECONDS = 2.0


class Instrument:
    """Nothing starts until the first `connect` or `capture`."""

    def __init__(self, chosen: ChosenRig, fault: str | None = None, seed: int = 0) -> None:
        self.rig, self.rig_text = chosen.rig, chosen.text
        self.simulated: bool | None = True if chosen.simulate else None
        """None until a rig file's device has said what it is."""
        self.device = ""
        self.simulator: Simulator | None = None
        self._simulate, self._seed = chosen.simulate, seed
        self._fault: str | None = None
        self._recorder: Recorder | None = None
        self._gps: Gps | None = None
        self._receiver: Receiver | None = None
        self._closed = False
        self._connecting = threading.Lock()
        if fault:
            self.inject(fault)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def connected(self) -> bool:
        recorder = self._recorder
        return recorder is not None and recorder.failure is None

    @property
    def waiting(self) -> int:
        """How many impacts were kept while it stayed armed."""
        recorder = self._recorder
        return recorder.waiting if recorder else 0

    def connect(self) -> Recorder:
        """Start the stream unless it runs. A break that nobody has heard of is raised first, once."""
        with self._connecting:
            if self._closed:
                raise DeviceError("The device was closed.")
            recorder = self._recorder
            if recorder is None:
                recorder = self._recorder = self._open()
            elif recorder.failure and not recorder.waiting:
                self._recorder = None
                raise recorder.failure
            return recorder

    def capture(
        self,
        cue: Cue,
        timeout: float | None = None,
        cancelled: Callable[[], bool] = bool,
        stay_armed: bool = False,
    ) -> Record:
        """Arm, and wait for one impact; a simulated crew makes it as `cue` says.

        With `stay_armed`, impacts that come before the next call are kept for it.
        """
        recorder = self.connect()
        try:
            self._drive_to(cue.chainage)
            recorder.arm()
            if not recorder.waiting:
                self._tell_crew(recorder, cue)
            record = recorder.next_record(_SIMULATED_TIMEOUT if self.simulator else timeout, cancelled)
        except DeviceError:
            self._recorder = None
            raise
        finally:
            if not stay_armed:
                recorder.disarm()
        if record.faults:
            self._recorder = None  # the record itself tells of the break
        return record

    def levels(self) -> list[Level]:
        recorder = self._recorder
        if recorder is None or recorder.failure or not recorder.position:
            return []
        return [level_of(*pair) for pair in zip(recorder.channels, recorder.latest(1.0), strict=True)]

    def tap(self, channel: str) -> None:
        """Have a simulated crew tap a sensor."""
        self._tell_crew(self.connect(), Cue("tap", channel=channel))

    def position(self) -> tuple[float, float] | None:
        """Latitude and longitude, if the rig has a receiver with a fresh fix."""
        return self._gps.position() if self._gps else None

    def inject(self, fault: str) -> None:
        """Make one of the simulator's named faults happen once."""
        if not self._simulate:
            raise RigError("A fault needs a sim: rig. For a rig file, give it to `fieldinv simulate`.")
        check_fault(fault, self.rig.device.driver)
        if self.simulator:
            self.simulator.inject(fault)
        else:
            self._fault = fault

    def close(self) -> None:
        with self._connecting:
            self._closed = True
            parts: tuple[Recorder | Gps | Receiver | Simulator | None, ...]
            parts = (self._recorder, self._gps, self._receiver, self.simulator)
            self._recorder = self._gps = self._receiver = self.simulator = None
        for part in parts:
            if part is not None:
                part.close()

    def _open(self) -> Recorder:
        if self._simulate and self.simulator is None:
            self._start_simulator()
        elif self.rig.gps and self._gps is None:
            self._gps = Gps(self.rig.gps.port, self.rig.gps.baud)
        simulator = self.simulator
        try:
            source = open_source(self.rig.at(simulator.device.address) if simulator else self.rig)
        except DeviceError:
            if simulator:
                simulator.device.mend()  # as a crew would on reading the message
            raise
        self.simulated = source.stream.simulated
        self.device = f"{source.stream.device} at {source.stream.sample_rate:g} Hz"
        return Recorder(self.rig, source)

    def _start_simulator(self) -> None:
        self.simulator = Simulator(bench_for(self.rig), self._seed)
        if self._fault:
            self.simulator.inject(self._fault)
        self._receiver = Receiver()
        self._gps = Gps(self._receiver.address, 4800)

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
            self.simulator.trailer.act(cue)
        else:
            recorder.source.cue(cue.as_text())
