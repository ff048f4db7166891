"""An NMEA receiver that follows the trailer along a straight road."""

import operator
import threading
from functools import reduce

from fieldinv_hil_sim.wires import new_wire

_START = (40.0, -100.0)
_METRES_A_DEGREE = 111_035.0


def position_at(chainage: float) -> tuple[float, float]:
    """The road runs due north."""
    return _START[0] + chainage / _METRES_A_DEGREE, _START[1]


def sentence(latitude: float, longitude: float, quality: int = 1) -> bytes:
    north = f"{int(abs(latitude)):02d}{abs(latitude) % 1 * 60:08.5f},{'N' if latitude >= 0 else 'S'}"
    east = f"{int(abs(longitude)):03d}{abs(longitude) % 1 * 60:08.5f},{'E' if longitude >= 0 else 'W'}"
    body = f"GPGGA,120000.00,{north},{east},{quality},09,0.9,700.0,M,-25.0,M,,".encode()
    return b"$%s*%02X\r\n" % (body, reduce(operator.xor, body))


class Receiver:
    def __init__(self) -> None:
        self.baud = 4800
        self.quality: int | None = 1
        """GGA's: 0 under a bridge, 6 when it only reckons its position. None switches the receiver off."""
        self._wire = new_wire()
        self._chainage = 0.0
        self._closing = False
        self._wake = threading.Event()
        self._thread = threading.Thread(target=self._run, name="simulated GPS", daemon=True)
        self._thread.start()

    @property
    def address(self) -> str:
        return self._wire.name

    def move(self, chainage: float) -> None:
        self._chainage = chainage
        self._wake.set()

    def close(self) -> None:
        self._closing = True
        self._wake.set()
        self._thread.join()
        self._wire.unplug()

    def _run(self) -> None:
        while not self._closing:
            self._wake.clear()
            self._wire.read()
            if self.quality is not None:
                sent = sentence(*position_at(self._chainage), self.quality)
                # A port at the wrong speed still receives bytes, but not those that were sent.
                self._wire.write(sent if self._wire.runs_at(self.baud) else bytes(b ^ 0xA5 for b in sent))
            self._wake.wait(0.2)
