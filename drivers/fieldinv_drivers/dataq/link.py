"""A serial port to a DATAQ unit: finding it, exchanging commands, and emptying it in time."""

import errno
import queue
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

import serial
from serial.tools import list_ports

from fieldinv_drivers.errors import DeviceBusy, DeviceError, RigError
from fieldinv_drivers.source import Attached

VENDOR_ID = 0x0683
SIMULATED_SERIAL = "51400000"
"""The serial number reserved for the simulator."""
ANSWER_SECONDS = 5.0

_POLL_SECONDS = 0.02
_WINDOWS_BUFFER = 4 << 20
_READ_SIZE = 1 << 16


class Link:
    def __init__(self, name: str) -> None:
        self.name = name
        self._chunks: queue.SimpleQueue[bytes | DeviceError] = queue.SimpleQueue()
        self._closing = False
        try:
            self._port = serial.serial_for_url(
                name, 115200, timeout=_POLL_SECONDS, write_timeout=ANSWER_SECONDS, exclusive=True
            )
        except Exception as error:  # pyserial lets termios.error through, which is no OSError
            raise _cannot_open(name, error) from error
        if hasattr(self._port, "set_buffer_size"):
            self._port.set_buffer_size(_WINDOWS_BUFFER)
        # The system holds only some 50 ms of data, so this thread does nothing but empty the port.
        self._pump = threading.Thread(target=self._empty_port, name="serial port", daemon=True)
        self._pump.start()

    def send(self, command: str) -> None:
        with self._unplugged():
            self._port.write(command.encode("ascii") + b"\r")

    def receive(self, timeout: float) -> bytes:
        """The next bytes to arrive; none if the device stays silent for `timeout` seconds."""
        try:
            chunk = self._chunks.get(timeout=timeout)
        except queue.Empty:
            return b""
        if isinstance(chunk, DeviceError):
            self._chunks.put(chunk)
            raise chunk
        return chunk

    def ask(self, command: str) -> str:
        """Send a command to an idle unit, and return what follows its echo."""
        self.send(command)
        answer, deadline = b"", time.monotonic() + ANSWER_SECONDS
        while not answer.strip(b"\0\n").endswith(b"\r") and time.monotonic() < deadline:
            answer += self.receive(_POLL_SECONDS)
        text = answer.decode("ascii", "replace").strip("\r\n\0 ")
        if not text.startswith(command):
            raise DeviceError(
                f"The device on {self.name} answered {text[:40]!r} to {command!r}. "
                "Check that it is a DATAQ DI-2108 or DI-4108."
            )
        return text[len(command) :].strip()

    def halt(self) -> None:
        """Stop a unit that may have been left running, and discard what was on its way."""
        self.send("stop")
        tail, deadline = b"", time.monotonic() + ANSWER_SECONDS
        # That the echo follows the last data is unconfirmed, so a second of silence also ends the wait.
        while time.monotonic() < deadline:
            chunk = self.receive(0.05 if b"stop\r" in tail else 1.0)
            if not chunk:
                return
            tail = (tail + chunk)[-16:]

    def close(self) -> None:
        self._closing = True
        self._pump.join()
        with suppress(Exception):
            self._port.close()

    def _empty_port(self) -> None:
        try:
            with self._unplugged():
                while not self._closing:
                    if chunk := self._port.read(_READ_SIZE):
                        self._chunks.put(chunk)
        except DeviceError as error:
            self._chunks.put(error)

    @contextmanager
    def _unplugged(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            raise DeviceError(f"The device on {self.name} was disconnected. Check its cable.") from error


def _cannot_open(name: str, error: Exception) -> DeviceError:
    number = getattr(error, "errno", None)
    # Windows says that access is denied when another program holds a port.
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return DeviceBusy(f"The device on {name} is busy. Close the other program that uses it.")
    if number == errno.EACCES:
        return DeviceError(
            f"No permission to open {name}. Add your user to the port's group (often dialout)."
        )
    if number == errno.ENOENT or "FileNotFoundError" in str(error):
        return DeviceError(f"There is no port {name}. Check the device's cable, and the rig's port.")
    return DeviceError(f"Cannot open {name} ({error}). Check the device's cable, and the rig's port.")


def attached() -> list[Attached]:
    """The DATAQ units that show a serial port. No port is opened, so a running survey is not disturbed."""
    return [
        Attached("dataq", port.device, port.product or port.description, port.serial_number or "")
        for port in list_ports.comports()
        if port.vid == VENDOR_ID
    ]


def find_port(serial_number: str | None) -> str:
    """Look by USB id each time, since a unit that is plugged in again may come back under another name."""
    units = attached()
    if serial_number:
        units = [unit for unit in units if _has_serial(unit, serial_number)]
    if len(units) > 1:
        raise RigError("Several DATAQ units are attached. Give the rig's [device] a `serial` or a `port`.")
    if not units:
        which = f"with serial number {serial_number} " if serial_number else ""
        raise DeviceError(
            f"No DATAQ unit {which}is attached. Check its cable. Its light should blink yellow; "
            "if it blinks green, switch it to CDC mode as its manual says."
        )
    return units[0].name


def _has_serial(unit: Attached, serial_number: str) -> bool:
    # The USB descriptor need not hold the number on the label, so the unit itself is asked.
    with suppress(DeviceError), closing(Link(unit.name)) as link:
        link.halt()
        return link.ask("info 6").startswith(serial_number)
    return False
