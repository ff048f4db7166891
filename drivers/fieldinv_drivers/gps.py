"""Station positions from an NMEA 0183 receiver on a serial port."""

import logging
import operator
import threading
import time
from contextlib import suppress
from functools import reduce
from math import inf

import serial

from fieldinv_drivers.levels import Status
from fieldinv_drivers.serial_ports import why_not_open

_log = logging.getLogger(__name__)
STARTING = "starting"
_FRESH_SECONDS = 3.0
"""At road speed an older fix belongs to another station."""
_RETRY_SECONDS = 1.0
_LONGEST_SENTENCE = 256
_MEASURED = ("1", "2", "3", "4", "5", "9")
"""GGA's qualities that come from satellites, 9 with SBAS. 6 is estimated, 7 typed in and 8 simulated."""
_NOT_MEASURED = ("E", "M", "S", "N")
"""RMC's modes for a position that is estimated, typed in, simulated or not valid."""
_CHECK_PORT = "Check its cable, and `port` in the rig's [gps]"
_REFUSALS = {
    "absent": ("there is no such port", _CHECK_PORT),
    "busy": ("another program is using it", "Close that program"),
    "forbidden": ("no permission", "Add your user to the port's group (often dialout)"),
}
"""Why its port does not open, and what to do."""


def parse_fix(sentence: str) -> tuple[float, float] | None:
    """Latitude and longitude in degrees from a GGA or RMC sentence; None without a sound fix."""
    fields = _fields_of(sentence)
    with suppress(ValueError, IndexError):
        if fields[0].endswith("GGA") and fields[6] in _MEASURED:
            return _degrees(fields[2:4], "NS", 90), _degrees(fields[4:6], "EW", 180)
        if fields[0].endswith("RMC") and fields[2] == "A" and "".join(fields[12:13]) not in _NOT_MEASURED:
            return _degrees(fields[3:5], "NS", 90), _degrees(fields[5:7], "EW", 180)
    return None


def _fields_of(sentence: str) -> list[str]:
    """A sentence's fields; an empty list if its checksum is wrong."""
    body, _, checksum = sentence.strip().rpartition("$")[2].partition("*")
    with suppress(ValueError):
        if body and int(checksum, 16) == reduce(operator.xor, body.encode("ascii"), 0):
            return body.split(",")
    return []


def _degrees(fields: list[str], sides: str, greatest: float) -> float:
    """NMEA's degrees and minutes, "4807.038" and "N". `sides` has the positive side first."""
    text, side = fields
    whole, minutes = divmod(float(text), 100)
    if not (0 <= whole + minutes / 60 <= greatest and minutes < 60):
        raise ValueError(text)
    return (whole + minutes / 60) * (1, -1)[list(sides).index(side)]


class Gps:
    """Listens on its own thread. A receiver that fails never stops a survey: positions are just left out."""

    def __init__(self, port: str, baud: int) -> None:
        self._port, self._baud = port, baud
        self._fix: tuple[tuple[float, float], float] | None = None
        self._refusal = ""
        """Why the port cannot be opened."""
        self._opened_at = time.monotonic()
        self._bytes_at = self._sentence_at = self._gga_at = -inf
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="gps", daemon=True)
        self._thread.start()

    def position(self) -> tuple[float, float] | None:
        """The latest latitude and longitude, unless they are stale."""
        fix = self._fix
        return fix[0] if fix and _is_fresh(fix[1]) else None

    def status(self) -> Status:
        port = self._port
        if self.position():
            return Status("GPS", "fix")
        if self._refusal:
            cause, advice = _REFUSALS.get(self._refusal, (self._refusal, _CHECK_PORT))
            summary, trouble = "no port", f"its port {port} cannot be opened ({cause})"
        elif _is_fresh(self._sentence_at):
            summary, trouble, advice = "no fix", "it has no fix", "Give its antenna a clear view of the sky"
        elif _is_fresh(self._opened_at):
            return Status("GPS", STARTING)
        elif _is_fresh(self._bytes_at):
            summary, trouble = "wrong baud rate", f"what comes on {port} is not NMEA at {self._baud} baud"
            advice = "Correct `baud` in the rig's [gps]; 4800, 9600 and 38400 are usual"
        else:
            summary, trouble = "silent", f"it sends nothing on {port}"
            advice = "Check its power, and `port` in the rig's [gps]"
        return Status("GPS", summary, f"The GPS receiver gives no positions: {trouble}. {advice}.")

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _run(self) -> None:
        while not self._closing.is_set():
            try:
                self._listen()
            except Exception as error:  # pyserial lets termios.error through, which is no OSError
                if (refusal := why_not_open(self._port, error)) != self._refusal:
                    _log.warning("GPS on %s: %s", self._port, error)
                self._refusal = refusal
                self._closing.wait(_RETRY_SECONDS)

    def _listen(self) -> None:
        with serial.serial_for_url(self._port, self._baud, timeout=0.05) as port:
            self._refusal, self._opened_at, line = "", time.monotonic(), b""
            while not self._closing.is_set():
                if received := port.read_until(size=_LONGEST_SENTENCE):
                    self._bytes_at, line = time.monotonic(), line[-_LONGEST_SENTENCE:] + received
                if line.endswith(b"\n"):
                    self._hear(line.decode("ascii", "replace"))
                    line = b""

    def _hear(self, sentence: str) -> None:
        if not (fields := _fields_of(sentence)):
            return
        self._sentence_at = now = time.monotonic()
        if fields[0].endswith("GGA"):
            self._gga_at = now
        elif _is_fresh(self._gga_at):
            return  # an older receiver's RMC does not say when its position is only estimated
        if position := parse_fix(sentence):
            self._fix = position, now


def _is_fresh(moment: float) -> bool:
    return time.monotonic() - moment < _FRESH_SECONDS
