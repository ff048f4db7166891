"""A DATAQ DI-2108, DI-4108 or DI-4208 as a stream of volts.

The protocol has no framing: after one lost byte, every later sample is wrong. So each scan ends with
the digital port, whose unused inputs never change; when that word moves, the stream has slipped.
"""

import math
import re
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from fieldinv._base.arrays import Floats
from fieldinv_drivers.dataq.link import ANSWER_SECONDS, SIMULATED_SERIAL, SerialLink, find_port
from fieldinv_drivers.errors import DeviceError, LostByte, Overflow, RigError
from fieldinv_drivers.rig import Rig
from fieldinv_drivers.rig_channel import RigChannel
from fieldinv_drivers.source import BLOCK_SECONDS, Gauges, InputStage, Outputs, Stream
from fieldinv_drivers.tape import RateMeter

_RANGES = {
    "2108": (10.0,),
    "4108": (10.0, 5.0, 2.0, 1.0, 0.5, 0.2),
    "4208": (100.0, 50.0, 20.0, 10.0, 5.0, 2.0),
}
_FIRST_SOUND_FIRMWARE = 1.35
_COARSEST_STEP = 16
"""Counts: at its top rate a DI-4108 or DI-4208 has only 12 bits."""
_DIGITAL_PORT = 8
_LEAST_DIVISOR, _GREATEST_DIVISOR = 375, 65535
_FULL_SCALE = 32768
_PACKET_SECONDS = 0.01
_STOPPED = re.compile(rb"stop 0(\d)\r?[\0\n]*$")
_LAST_WORDS_BYTES = 12
"""Room for that message, which a unit sends when it stops itself."""
# The two readings of the rate differ by a factor of at least three, so a loose match tells them apart.
_LOOSE_MATCH = 0.2
_TIMING_SECONDS = 0.4


class DataqSource:
    stream: Stream
    gauges: Gauges | None = None
    outputs: Outputs | None = None

    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        self._words = len(rig.channels) + 1
        self._link = SerialLink(rig.device.port or find_port(rig.device.serial))
        self._unread = bytearray()
        self._failure: DeviceError | None = None
        try:
            self._start()
        except BaseException:
            self.close()
            raise

    def read(self) -> Floats:
        while len(self._unread) < self._block_bytes and not self._failure:
            self._receive()
        counts = self._whole_scans()
        if self._failure and not len(counts):
            raise self._failure
        return counts[:, :-1].T * self._volts_per_count

    def cue(self, message: str) -> None:
        if self.stream.simulated:
            with suppress(DeviceError):  # the next read reports it
                self._link.send(f"cue {message}")

    def close(self) -> None:
        self._link.close()

    def _start(self) -> None:
        link = self._link
        link.halt()
        maker, model, firmware, serial, dividend = (link.ask(f"info {number}") for number in (0, 1, 2, 6, 9))
        if maker != "DATAQ" or model not in _RANGES or not dividend.isdigit():
            raise RigError(f"{link.name} is a {maker} {model}; expected a DATAQ DI-2108, DI-4108 or DI-4208.")
        _refuse_old(firmware)
        ranges = self._choose_inputs(_RANGES[model])
        self._volts_per_count = np.array(ranges)[:, None] / _FULL_SCALE
        rate = self._scan_at_checked_rate(int(dividend))
        self._block_bytes = 2 * self._words * max(3, round(rate * BLOCK_SECONDS))
        self._marker = np.frombuffer(bytes(self._unread[: 2 * self._words]), "<i2")[-1]
        counts = self._whole_scans()
        if self._failure:
            raise DeviceError(
                "The digital inputs change, so the stream cannot be checked. Leave them unwired."
            )
        step = _step_of(counts[:, :-1]) / _FULL_SCALE
        coarse = step > 1 / _FULL_SCALE
        inputs = tuple(
            InputStage(volts * (1 - step), step=volts * step if coarse else 0.0) for volts in ranges
        )
        simulated = serial.startswith(SIMULATED_SERIAL)
        self.stream = Stream(f"DATAQ DI-{model}", rate, inputs, simulated, {"dataq": model})

    def _choose_inputs(self, offered: tuple[float, ...]) -> list[float]:
        ranges = [_range_for(channel, offered) for channel in self._rig.channels]
        words = [
            int(channel.input) + 256 * offered.index(volts)
            for channel, volts in zip(self._rig.channels, ranges, strict=True)
        ]
        self._link.ask("encode 0")
        for position, word in enumerate([*words, _DIGITAL_PORT]):
            self._link.ask(f"slist {position} {word}")
        self._link.ask("filter * 0")  # no averaging, whose delay is not published
        return ranges

    def _scan_at_checked_rate(self, dividend: int) -> float:
        """The maker's own examples disagree on whether the rate is of scans or of single samples."""
        rate = self._set_rate(dividend, 1)
        meter = self._scan_and_time(rate)
        if meter.agrees(rate / self._words, _LOOSE_MATCH):
            self._link.halt()
            rate = self._set_rate(dividend, self._words)
            meter = self._scan_and_time(rate)
        if not meter.agrees(rate):
            advice = (
                "Close other programs, use a USB port of the computer itself, or lower the sample rate."
                if meter.rate < rate
                else "Try another sample rate; if that is wrong too, report it with `fieldinv doctor`."
            )
            raise DeviceError(
                f"The device sends {meter.rate:.0f} scans a second where {rate:.0f} were set. {advice}"
            )
        return rate

    def _set_rate(self, dividend: int, share: int) -> float:
        """Set the nearest rate that the divisors allow, and return it in scans a second.

        `share` is the number of words in a scan if the unit's rate counts single samples, and otherwise 1.
        """
        wanted = self._rig.device.sample_rate
        fastest = dividend / (_LEAST_DIVISOR * self._words)
        if wanted > fastest:
            raise RigError(
                f"With {self._words - 1} channels the device's sample rate is at most {fastest:.0f} Hz. "
                "Lower `sample_rate` in the rig file."
            )
        total = dividend / (wanted * share)
        decimation = math.ceil(total / _GREATEST_DIVISOR)
        divisor = round(total / decimation)
        packet = int(np.clip(math.log2(2 * self._words * wanted * _PACKET_SECONDS / 16), 0, 7))
        for command in (f"dec {decimation}", "deca 1", f"srate {divisor}", f"ps {packet}"):
            self._link.ask(command)
        return dividend / (divisor * decimation * share)

    def _scan_and_time(self, expected: float) -> RateMeter:
        """Count scans against the clock, until they suit either reading of the rate or time is up."""
        self._unread.clear()
        self._link.send("start")
        meter = RateMeter()
        while not meter.given_up:
            self._receive()
            if self._failure:
                raise self._failure
            meter.note(len(self._unread) / (2 * self._words))
            if meter.seconds > _TIMING_SECONDS and (
                meter.agrees(expected) or meter.agrees(expected / self._words)
            ):
                break
        return meter

    def _receive(self) -> None:
        """Wait for bytes. The unit's last words can occur in data too, so they count only before silence."""
        stopped = _STOPPED.search(self._unread[-_LAST_WORDS_BYTES:])
        try:
            chunk = self._link.receive(0.5 if stopped else ANSWER_SECONDS)
        except DeviceError as error:
            self._failure = error
            return
        self._unread += chunk
        if not chunk:
            self._failure = _silence(stopped)

    def _whole_scans(self) -> NDArray[np.int16]:
        """Take the scans that are known to be in step, one a row."""
        size = 2 * self._words
        # The last bytes wait for the next read, since they may be the unit's message and not samples.
        count = max(0, len(self._unread) - _LAST_WORDS_BYTES) // size
        counts = np.frombuffer(bytes(self._unread[: count * size]), "<i2").reshape(count, self._words)
        del self._unread[: count * size]
        slipped = np.flatnonzero(counts[:, -1] != self._marker)
        if len(slipped):
            self._unread.clear()
            self._failure = LostByte(
                "A byte was lost on the serial link, which scrambles the samples. Check the USB cable."
            )
            return counts[: slipped[0]]
        return counts


def _refuse_old(firmware: str) -> None:
    """The unit gives its version in hundredths, in hexadecimal. One that cannot be read is let pass."""
    with suppress(ValueError):
        version = float(firmware) if "." in firmware else int(firmware, 16) / 100
        if version < _FIRST_SOUND_FIRMWARE:
            raise RigError(
                f"The unit has firmware {version:.2f}, which DATAQ says may not send samples correctly. "
                f"Update it to {_FIRST_SOUND_FIRMWARE} or later with DATAQ's own program."
            )


def _step_of(counts: NDArray[np.int16]) -> int:
    """The converter's step, in counts. More samples a second leave more of the low bits unused."""
    used = int(np.bitwise_or.reduce(counts, axis=None)) | _COARSEST_STEP
    return used & -used  # its lowest set bit


def _range_for(channel: RigChannel, offered: tuple[float, ...]) -> float:
    """The smallest range that holds the channel's."""
    if channel.range > offered[0]:
        raise RigError(
            f"Channel {channel.name} asks for {channel.range:g} V; the device takes {offered[0]:g} V. "
            "Lower its `range`; if the signal needs more, fit a divider and state it as the channel's `gain`."
        )
    return min(volts for volts in offered if volts >= channel.range * (1 - 1e-9))


def _silence(stopped: re.Match[bytes] | None) -> DeviceError:
    if not stopped:
        return DeviceError("The device stopped sending. Check its cable and its power.")
    if stopped[1] == b"1":
        return Overflow("Buffer overflow: samples were lost. Close other programs, or lower the sample rate.")
    return DeviceError(
        f"The device stopped itself with code 0{stopped[1].decode()}. Unplug it and try again."
    )
