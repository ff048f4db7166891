"""A rig at work, connected again after every fault: the instrument that a survey drives."""

import threading
import time
from collections.abc import Callable
from typing import Self

from fieldinv.model.record import Record
from fieldinv.survey.instrument import Impact
from fieldinv_drivers.errors import DeviceError
from fieldinv_drivers.gps import Gps
from fieldinv_drivers.levels import Level, level_of
from fieldinv_drivers.recorder import Recorder, open_source
from fieldinv_drivers.rig import Rig

_RECONNECTING_SECONDS = 120.0


class RigInstrument:
    """Meets the survey's `Instrument` protocol. Nothing starts until the first `connect` or `measure`."""

    def __init__(self, rig: Rig, rig_text: str) -> None:
        self.rig, self.rig_text = rig, rig_text
        self.simulated: bool | None = None
        self.device = ""
        self._timeout, self._retry_seconds = rig.trigger.timeout, 0.5
        self._recorder: Recorder | None = None
        self._gps: Gps | None = None
        self._closed = False
        self._connecting = threading.Lock()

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
                recorder = self._recorder = self._open(self.rig)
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
        """Keep trying to connect through the kind of failure that may pass, telling each new message once."""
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

    def measure(self, impact: Impact, cancelled: Callable[[], bool], stay_armed: bool) -> Record:
        """Arm, and wait for one impact. A real crew is told of `impact` by the screen."""
        return self._next_record(cancelled, stay_armed, lambda _: None)

    def _next_record(
        self, cancelled: Callable[[], bool], stay_armed: bool, on_armed: Callable[[Recorder], None]
    ) -> Record:
        recorder = self.connect()
        try:
            recorder.arm()
            if not recorder.waiting:
                on_armed(recorder)
            record = recorder.next_record(self._timeout, cancelled)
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
        """What each channel did in the last second."""
        recorder = self._recorder
        if recorder is None or recorder.failure or not recorder.position:
            return []
        return [level_of(*pair) for pair in zip(recorder.channels, recorder.latest(1.0), strict=True)]

    def position(self) -> tuple[float, float] | None:
        """Latitude and longitude, if the rig has a receiver with a fresh fix."""
        return self._gps.position() if self._gps else None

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
        source = open_source(rig)
        self.simulated = source.stream.simulated
        self.device = f"{source.stream.device} at {source.stream.sample_rate:g} Hz"
        return Recorder(self.rig, source)
