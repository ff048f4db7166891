"""A rig at work, connected again after every fault: the instrument that a survey drives."""

import threading
import time
from collections import deque
from collections.abc import Callable
from math import inf
from typing import Self

from fieldinv._base import units
from fieldinv.model.record import Record
from fieldinv.survey.field.instrument import Surroundings, WheelCount
from fieldinv_drivers.errors import DeviceError
from fieldinv_drivers.gps import STARTING, Gps
from fieldinv_drivers.levels import Level, Status, thermometer_status, wheel_status
from fieldinv_drivers.recorder import Recorder, open_source
from fieldinv_drivers.rig import Rig
from fieldinv_drivers.rig_accessories import Output
from fieldinv_drivers.source import Gauges, Source

_RECONNECTING_SECONDS = 120.0
_MISFIRE_SECONDS = 3.0
"""How long an impact is awaited after a firing, before the key can fire again."""


class RigInstrument:
    """All of a survey's `Instrument` but the word to the crew. Nothing starts until the first `connect`."""

    def __init__(self, rig: Rig, rig_text: str) -> None:
        self.rig, self.rig_text = rig, rig_text
        self.simulated: bool | None = None
        self.device = ""
        self.kept: deque[Record] = deque()
        """The impacts that nobody has fetched, oldest first. They outlast a fault, and closing."""
        self._timeout, self._retry_seconds = rig.trigger.timeout, 0.5
        self._recorder: Recorder | None = None
        self._gps: Gps | None = None
        self._closed = False
        self._openings = 0
        self._ready_output: Output | None = None
        """The output that would make the impact now awaited."""
        self._fired_at = -inf
        self._connecting = threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def connected(self) -> bool:
        recorder = self._recorder
        return recorder is not None and recorder.failure is None

    def connect(self) -> Recorder:
        """Start the stream unless it is running. A break that has not been reported is raised first, once."""
        with self._connecting:
            if self._closed:
                raise DeviceError("The device was closed.")
            recorder = self._recorder
            if recorder is None:
                recorder = self._recorder = self._open(self.rig)
                self._openings += 1
            elif recorder.failure and not recorder.waiting:
                self._recorder = None
                raise recorder.failure
            return recorder

    def reconnect(
        self,
        tell: Callable[[str], None],
        passing: type[DeviceError] = DeviceError,
        seconds: float = _RECONNECTING_SECONDS,
    ) -> None:
        """Keep trying to connect while the failure is of the kind `passing`. Tell each new message once."""
        deadline, said = None, ""
        while True:
            try:
                self.connect()
                break
            except passing as error:
                deadline = deadline or time.monotonic() + seconds
                if time.monotonic() > deadline:
                    raise
                if str(error) != said:
                    said = str(error)
                    tell(f"{said} Trying again.")
                time.sleep(self._retry_seconds)
        if said:
            tell("Connected.")

    def _next_record(
        self, cancelled: Callable[[], bool], hammer: str | None, on_armed: Callable[[Recorder], None]
    ) -> Record:
        """Arm, and wait for one impact."""
        recorder = self.connect()
        try:
            recorder.arm()
            if not recorder.waiting:
                on_armed(recorder)
                self._ready_output, self._fired_at = self.rig.output_for(hammer), -inf
            record = recorder.next_record(self._timeout, cancelled)
        except BaseException as error:
            self._ready_output = None
            recorder.switch_outputs_off()
            if isinstance(error, DeviceError):
                self._recorder = None
            raise
        finally:
            self._ready_output = None
        if record.faults and recorder.failure:
            self._recorder = None  # the record itself tells of the break
        return record

    @property
    def ready_output(self) -> Output | None:
        """What `fire` would switch on now, if anything."""
        return self._ready_output if time.monotonic() - self._fired_at > _MISFIRE_SECONDS else None

    def fire(self) -> bool:
        """Make the impact that is awaited, if an output is ready to. Only an operator's key may call this."""
        output, recorder = self.ready_output, self._recorder
        outputs = recorder.source.outputs if recorder else None
        if not (output and outputs and outputs.fire(output)):
            return False
        self._fired_at = time.monotonic()
        return True

    def levels(self) -> list[Level]:
        """What each channel did in the last second."""
        recorder = self._recorder
        if recorder is None or recorder.failure or not recorder.position:
            return []
        return recorder.levels()

    def position(self) -> tuple[float, float] | None:
        """Latitude and longitude, if the rig has a receiver with a fresh fix."""
        return self._gps.position() if self._gps else None

    def surroundings(self) -> Surroundings:
        gauges = self._gauges
        metres = gauges.travelled() if gauges else None
        return Surroundings(
            self.position(),
            None if metres is None else WheelCount(metres, self._openings),
            {f"{name}_temperature": value for name, value in gauges.temperatures.items()} if gauges else {},
        )

    def statuses(self, system: units.System = "metric") -> list[Status]:
        """Of the GPS receiver, the distance wheel and the thermometers. It never waits for a device."""
        found, gauges = [self._gps.status()] if self._gps else [], self._gauges
        if gauges is None:
            return found
        if self.rig.encoder:
            found.append(wheel_status(gauges.last_travelled, system))
        temperatures = gauges.temperatures
        return found + [
            thermometer_status(each, temperatures.get(each.measures), system)
            for each in self.rig.thermometers
        ]

    def wait_for_gps(self) -> None:
        """Until the receiver's state is known, which takes a few seconds at most."""
        while self._gps and self._gps.status().summary == STARTING:
            time.sleep(0.02)

    def troubles(self) -> list[str]:
        return [status.trouble for status in self.statuses() if status.trouble]

    @property
    def _gauges(self) -> Gauges | None:
        recorder = self._recorder
        return recorder.source.gauges if recorder and not recorder.failure else None

    def close(self) -> None:
        with self._connecting:
            self._closed = True
            recorder, gps, self._recorder, self._gps = self._recorder, self._gps, None, None
        for part in (recorder, gps):
            if part is not None:
                part.close()

    def _open(self, rig: Rig) -> Recorder:
        if rig.gps and self._gps is None:
            self._gps = Gps(rig.gps.port, rig.gps.baud)
        source = self._open_source(rig)
        self.simulated = source.stream.simulated
        self.device = f"{source.stream.device} at {source.stream.sample_rate:g} Hz"
        return Recorder(self.rig, source, self.kept)

    def _open_source(self, rig: Rig) -> Source:
        return open_source(rig)
