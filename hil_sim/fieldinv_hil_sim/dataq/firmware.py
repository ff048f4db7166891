"""The commands and the scans of a DATAQ DI-2108, DI-4108 or DI-4208."""

from math import ceil, floor, log2

import numpy as np

from fieldinv_hil_sim.signal_path import AnalogInput
from fieldinv_hil_sim.signals import Signals
from fieldinv_hil_sim.trailer import Trailer

SERIAL_NUMBER = "51400000"
"""Reserved: it marks every record as simulated."""

_DIVIDEND = 60_000_000
_RANGES = {
    "2108": (10.0,),
    "4108": (10.0, 5.0, 2.0, 1.0, 0.5, 0.2),
    "4208": (100.0, 50.0, 20.0, 10.0, 5.0, 2.0),
}
_CONVERSIONS = 160_000
_FIRST_WITH_BINARY = 135
_DIGITAL_PORT, _IDLE_DIGITAL_WORD = 8, 0x7F00
_NOISE = 3e-5
_LIMITS = {"srate": (375, 65535), "dec": (1, 512), "deca": (1, 40000), "ps": (0, 7), "encode": (0, 0)}


class Firmware:
    def __init__(self, trailer: Trailer) -> None:
        self.model = trailer.bench.modules.get("dataq", "4108")
        self.version = 140
        """In hundredths. Before 1.35 binary mode "may not work", says the maker; here it sends text."""
        self.clock = 1.0
        """How much faster than it claims the unit runs."""
        self.shares_rate = False
        """Whether the rate is of single samples, the other reading of the maker's examples."""
        self.signals: Signals | None = None
        self._trailer = trailer
        self._words: list[int] = []
        self._settings = {"srate": 60000, "dec": 1, "deca": 1, "ps": 0, "encode": 0}

    def obey(self, command: str) -> bytes:
        """Carry out a command, and return the unit's answer."""
        name, *arguments = command.split() or [""]
        if name == "stop":
            self.signals = None
        elif self.signals:
            return b""
        elif name == "start":
            self._start()
            return b""
        else:
            try:
                command += self._set(name, arguments)
            except (ValueError, LookupError):
                command = "Command not found"
        return command.encode("ascii", "replace") + b"\r"

    def scans(self, signals: Signals, count: int) -> bytes:
        limits = np.array([[analog.limit] for analog in signals.inputs])
        words = np.full((count, len(self._words)), _IDLE_DIGITAL_WORD, "<i2")
        words[:, [word != _DIGITAL_PORT for word in self._words]] = np.rint(
            signals.take(count) / limits * 32768
        ).T
        if self.version < _FIRST_WITH_BINARY:
            return "".join(",".join(map(str, scan)) + "\r" for scan in words).encode()
        return words.tobytes()

    def _set(self, name: str, arguments: list[str]) -> str:
        if name == "info":
            answers = {0: "DATAQ", 1: self.model, 2: f"{self.version:X}", 6: SERIAL_NUMBER, 9: _DIVIDEND}
            return f" {answers[int(arguments[0])]}"
        if name == "slist":
            position, word = map(int, arguments)
            ranges = len(_RANGES[self.model])
            if position > len(self._words) or word & 255 > _DIGITAL_PORT or not 0 <= word >> 8 < ranges:
                raise ValueError(word)
            self._words[position:] = [word]
        elif name != "filter":
            least, most = _LIMITS[name]
            if not least <= int(arguments[0]) <= most:
                raise ValueError(arguments)
            self._settings[name] = int(arguments[0])
        return ""

    def _start(self) -> None:
        analog = [word for word in self._words if word != _DIGITAL_PORT]
        if not analog:
            return
        divisor = self._settings["srate"] * self._settings["dec"] * self._settings["deca"]
        rate = self.clock * _DIVIDEND / divisor / (len(self._words) if self.shares_rate else 1)
        bits, inputs = self._bits(rate, len(analog)), []
        for word in analog:
            limit = _RANGES[self.model][word >> 8]
            inputs.append(AnalogInput(self._trailer.sensor_on(str(word & 15)), limit, bits, _NOISE * limit))
        self.signals = self._trailer.start(inputs, rate)

    def _bits(self, rate: float, channels: int) -> int:
        """A DI-4108 or DI-4208 has 12 bits at its top rate, and is taken to gain one with each halving.

        Its manual counts the channels as 1, 2, 4 or 8.
        """
        spare = _CONVERSIONS / (rate * 2 ** ceil(log2(channels)))
        return 16 if self.model == "2108" else min(16, 12 + max(0, floor(log2(spare))))
