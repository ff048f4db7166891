"""A DATAQ unit on the end of a wire: its small buffer, and what can go wrong on the way."""

import logging
import threading
import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor

from fieldinv_hil_sim.bench import Cue
from fieldinv_hil_sim.dataq.firmware import Firmware
from fieldinv_hil_sim.signals import Signals
from fieldinv_hil_sim.trailer import Trailer
from fieldinv_hil_sim.wires import Wire

_log = logging.getLogger(__name__)
_BUFFER_BYTES = 2048
_TICK = 0.01
_HOST_SECONDS = 0.1
"""About what the system's own buffer holds at full rate."""
_LAST_BYTES_SECONDS = 0.3
"""How long the host is given to read what was sent before the cable came out."""


class DataqUnit:
    def __init__(self, trailer: Trailer, wire: Wire) -> None:
        self.firmware = Firmware(trailer)
        self._trailer, self._wire = trailer, wire
        self._heard = b""
        self._outgoing = bytearray()
        self._made: deque[tuple[float, int]] = deque(maxlen=64)
        self._plugged = threading.Event()
        self._plugged.set()
        self._busy = self._pulling = False
        self._closing = threading.Event()
        # Working out an impact must not hold up the stream.
        self._crew = ThreadPoolExecutor(1, "simulated crew")
        self._thread = threading.Thread(target=self._run, name="simulated DATAQ", daemon=True)
        self._thread.start()

    @property
    def address(self) -> str:
        return self._wire.name

    @property
    def usable(self) -> bool:
        return self._plugged.is_set() and not self._busy

    def occupy(self) -> None:
        self._busy = True
        self._wire.occupy(True)

    def mend(self) -> None:
        if not self._plugged.is_set():
            self._wire.plug()
            self._plugged.set()
        self._busy = False
        self._wire.occupy(False)

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        self._crew.shutdown()
        if self._plugged.is_set():
            self._plugged.clear()
            self._wire.unplug()

    def _run(self) -> None:
        while not self._closing.is_set():
            if not self._plugged.wait(0.05):
                continue
            self._listen()
            signals = self.firmware.signals
            if signals and (signals.real_time or not self._outgoing):
                self._convert(signals)
            if self._outgoing:
                del self._outgoing[: self._wire.write(self._outgoing)]
            excess = len(self._outgoing) - _BUFFER_BYTES
            if signals and signals.real_time and excess > self._caught_up(signals):
                self._overflow()
            if self._pulling and not self._outgoing:
                self._pull_cable()
            else:
                self._rest(signals)

    def _rest(self, signals: Signals | None) -> None:
        behind = signals is not None and signals.due() > _TICK * signals.rate
        hurried = behind and signals is not None and not signals.real_time
        self._wire.wait(_TICK / 2 if behind else _TICK, writing=hurried or bool(self._outgoing))

    def _listen(self) -> None:
        *commands, self._heard = (self._heard + self._wire.read()).split(b"\r")
        for command in (each.decode("ascii", "replace").strip() for each in commands):
            if command.startswith("cue "):
                self._crew.submit(self._act, command.removeprefix("cue "))
            else:
                self._outgoing += self.firmware.obey(command)

    def _act(self, text: str) -> None:
        try:
            self._trailer.told(Cue.from_text(text))
        except Exception:
            _log.exception("The simulator could not follow the cue %r", text)

    def _convert(self, signals: Signals) -> None:
        count = min(signals.due(), round(signals.rate * (2 * _TICK if signals.real_time else 0.1)))
        position, fault = signals.breaks or (signals.position + count + 1, None)
        count = min(count, position - signals.position)
        if count > 0:
            self._outgoing += self.firmware.scans(signals, count)
            self._made.append((time.monotonic(), count))
        if fault and signals.position >= position:
            signals.breaks = None
            if fault == "lost-byte":
                self._outgoing += self.firmware.scans(signals, 1)[1:]
            elif fault == "overflow":
                self._overflow()
            else:
                self.firmware.signals, self._pulling = None, True

    def _caught_up(self, signals: Signals) -> float:
        """How many more bytes were made just now than a real unit would have made.

        A simulator that was held up sends its arrears in a rush, for which the host is not to blame.
        """
        since = time.monotonic() - _HOST_SECONDS
        scans = sum(count for made, count in self._made if made > since) - _HOST_SECONDS * signals.rate
        return max(0.0, scans) * 2 * (len(signals.inputs) + 1)

    def _overflow(self) -> None:
        self.firmware.signals = None
        self._outgoing += b"stop 01\r"

    def _pull_cable(self) -> None:
        self._closing.wait(_LAST_BYTES_SECONDS)
        self._pulling, self._heard = False, b""
        self._plugged.clear()
        self._wire.unplug()
