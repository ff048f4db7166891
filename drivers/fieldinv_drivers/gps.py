"""Station positions from an NMEA 0183 receiver on a serial port."""

import logging
import operator
import threading
import time
from functools import reduce

import serial

_log = logging.getLogger(__name__)
# At road speed an older fix belongs to another station.
_FRESH_SECONDS = 3.0
_RETRY_SECONDS = 1.0
_LONGEST_SENTENCE = 256


def parse_fix(sentence: str) -> tuple[float, float] | None:
    """Latitude and longitude in degrees from a GGA or RMC sentence; None without a sound fix."""
    body, _, checksum = sentence.strip().rpartition("$")[2].partition("*")
    fields = body.split(",")
    try:
        if int(checksum, 16) != reduce(operator.xor, body.encode("ascii"), 0):
            return None
        if fields[0].endswith("GGA") and int(fields[6]) > 0:
            return _degrees(fields[2:4], "NS", 90), _degrees(fields[4:6], "EW", 180)
        if fields[0].endswith("RMC") and fields[2] == "A":
            return _degrees(fields[3:5], "NS", 90), _degrees(fields[5:7], "EW", 180)
    except (ValueError, IndexError):
        pass
    return None


def _degrees(fields: list[str], sides: str, greatest: float) -> float:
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
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="gps", daemon=True)
        self._thread.start()

    def position(self) -> tuple[float, float] | None:
        """The latest latitude and longitude, unless they are stale."""
        fix = self._fix
        return fix[0] if fix and time.monotonic() - fix[1] < _FRESH_SECONDS else None

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _run(self) -> None:
        reported = ""
        while not self._closing.is_set():
            try:
                self._listen()
            except Exception as error:  # pyserial lets termios.error through, which is no OSError
                if str(error) != reported:
                    _log.warning("GPS on %s: %s", self._port, reported := str(error))
                self._closing.wait(_RETRY_SECONDS)

    def _listen(self) -> None:
        with serial.serial_for_url(self._port, self._baud, timeout=0.05) as port:
            line = b""
            while not self._closing.is_set():
                line = line[-_LONGEST_SENTENCE:] + port.read_until(size=_LONGEST_SENTENCE)
                if line.endswith(b"\n"):
                    if position := parse_fix(line.decode("ascii", "replace")):
                        self._fix = position, time.monotonic()
                    line = b""
