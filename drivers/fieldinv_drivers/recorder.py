"""Continuous acquisition on a thread of its own, so that no analysis can make it miss a sample."""

import logging
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv._base.errors import Cancelled
from fieldinv.model.record import Channel, Record, Traces
from fieldinv_drivers.errors import DeviceError, NoTrigger
from fieldinv_drivers.levels import Level, level_of
from fieldinv_drivers.rig import Rig
from fieldinv_drivers.source import Source
from fieldinv_drivers.trigger import Capture, Trigger

_log = logging.getLogger(__name__)
_CLOSING_SECONDS = 5.0
_LONGEST_FALL = 0.35
"""s: a fall from 600 mm, beyond any FWD's highest drop. A pulse may be only the jolt of the weight's catch,
so an FWD's record comes about 0.55 s after its pulse, once no higher one has followed."""


def open_source(rig: Rig) -> Source:
    """Start the rig's device. Each driver's libraries load only when it is used."""
    if rig.device.driver == "ni":
        from fieldinv_drivers.ni.source import NiSource

        return NiSource(rig)
    from fieldinv_drivers.dataq.source import DataqSource

    return DataqSource(rig)


class Recorder:
    """Turns a source's stream into one record an impact. It owns the source, and ends with it."""

    def __init__(self, rig: Rig, source: Source, kept: deque[Record] | None = None) -> None:
        """Every impact is put in `kept`, whether or not anybody waits for it."""
        self.source = source
        self.channels = rig.describe(source.stream.inputs)
        self.failure: DeviceError | None = None
        """Why the stream ended."""
        self._rig = rig
        delays = [channel.delay for channel in self.channels]
        # The window is widened by the spread of the delays, so that every channel covers all of it.
        spread = max(delays) - min(delays)
        self._trigger = Trigger(
            len(rig.channels),
            rig.trigger_volts(),
            source.stream.sample_rate,
            rig.trigger.before + spread,
            rig.trigger.after + spread,
            rig.trigger.hold_off,
            _LONGEST_FALL if rig.test == "fwd" else 0.0,
        )
        self._changed = threading.Condition()
        self._records = deque[Record]() if kept is None else kept
        self._closing = False
        self._thread = threading.Thread(target=self._run, name="acquisition", daemon=True)
        self._thread.start()

    @property
    def position(self) -> int:
        """How many samples of each channel have been read."""
        return self._trigger.ring.end

    @property
    def waiting(self) -> int:
        """How many records nobody has fetched yet."""
        return len(self._records)

    def arm(self) -> None:
        """Wait until there is enough quiet to precede an impact."""
        with self._changed:
            patience = self.position + (self._rig.trigger.hold_off + 1) * self.source.stream.sample_rate
            self._changed.wait_for(lambda: self._trigger.ready or self.failure or self.position > patience)

    def next_record(self, timeout: float | None = None, cancelled: Callable[[], bool] = bool) -> Record:
        """Wait for an impact, for at most `timeout` seconds of the stream.

        A record that a broken stream cut short is returned with its fault; the failure is raised next time.
        """
        with self._changed:
            started = self.position
            while not self._records:
                if self.failure:
                    raise self.failure
                if not self._trigger.capturing:
                    if cancelled():
                        raise Cancelled("Stopped waiting for the impact.")
                    if timeout and self.position - started > timeout * self.source.stream.sample_rate:
                        raise NoTrigger(
                            f"No trigger in {timeout:g} s: no pulse of load reached the trigger level. "
                            "Check the load cell's cable and the rig's trigger level, then try again."
                        )
                self._changed.wait(0.1)
            return self._records.popleft()

    def latest(self, seconds: float) -> Floats:
        """The most recent volts of every channel, up to a second of them."""
        with self._changed:
            ring = self._trigger.ring
            count = round(seconds * self.source.stream.sample_rate)
            return ring.between(max(ring.start, ring.end - count), ring.end)

    def levels(self) -> list[Level]:
        """What each channel did in the last second."""
        steps = (each.step for each in self.source.stream.inputs)
        return [level_of(*each) for each in zip(self.channels, self.latest(1.0), steps, strict=True)]

    def switch_outputs_off(self) -> None:
        if self.source.outputs:
            self.source.outputs.switch_off()

    def close(self) -> None:
        self._closing = True
        self.switch_outputs_off()  # at once, since a read may take seconds to end
        self._thread.join(_CLOSING_SECONDS)

    def _run(self) -> None:
        failure = DeviceError("The device was closed.")
        outputs = self.source.outputs
        try:
            while not self._closing and not (outputs and outputs.failure):
                block = self.source.read()
                with self._changed:
                    for capture in self._trigger.feed(block):
                        self._keep(capture)
                    self._changed.notify_all()
        except DeviceError as error:
            _log.info("The stream broke: %s", error)
            failure = error
        except Exception as error:  # a thread that died unseen would look like a weight that never fell
            _log.exception("Acquisition stopped")
            failure = DeviceError(f"Acquisition stopped unexpectedly: {error!r}. Try again.")
        self.source.close()
        if outputs and outputs.failure:
            failure = DeviceError(f"{outputs.failure} {failure}")
        with self._changed:
            for capture in self._trigger.cut_short(f"The record was cut short. {failure}"):
                self._keep(capture)
            self.failure = failure
            self._changed.notify_all()

    def _keep(self, capture: Capture) -> None:
        stream, rows = self.source.stream, self._rig.rows_of(capture.row)
        self._records.append(
            Record(
                _lined_up(capture, rows, self.channels, stream.sample_rate),
                test=self._rig.test,
                simulated=stream.simulated,
                plate_radius=self._rig.channels[capture.row].radius,
                taken_at=datetime.now().astimezone(),
                source=self._rig.name,
                faults=(capture.fault,) if capture.fault else (),
            )
        )


def _lined_up(capture: Capture, rows: list[int], channels: tuple[Channel, ...], rate: float) -> Traces:
    """Cut each channel where it shows the same moments as the load, so that only a fraction of a sample
    of delay is left for the analysis to remove.
    """
    delays = np.array([channels[row].delay - channels[capture.row].delay for row in rows])
    shifts = np.rint(delays * rate).astype(int)
    firsts = shifts - shifts.min()
    length = capture.samples.shape[1] - firsts.max()
    return Traces(
        np.array(
            [capture.samples[row, first : first + length] for row, first in zip(rows, firsts, strict=True)]
        ),
        rate,
        tuple(
            replace(channels[row], delay=float(left))
            for row, left in zip(rows, delays - shifts / rate, strict=True)
        ),
        start=float(firsts[0] - capture.before) / rate,
    )
