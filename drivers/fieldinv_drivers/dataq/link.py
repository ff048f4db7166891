"""A serial port to a DATAQ unit: finding it, and exchanging commands and data through the relay."""

import logging
import os
import queue
import subprocess
import sys
import threading
import time
from contextlib import closing, suppress

from serial.tools import list_ports

from fieldinv_drivers.errors import DeviceBusy, DeviceError, RigError
from fieldinv_drivers.source import Attached

VENDOR_ID = 0x0683
SIMULATED_SERIAL = "51400000"
"""The serial number reserved for the simulator."""
ANSWER_SECONDS = 5.0

_log = logging.getLogger(__name__)
_POLL_SECONDS = 0.02
_READ_SIZE = 1 << 16


class SerialLink:
    def __init__(self, name: str) -> None:
        self.name = name
        self._relay = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.relay", name],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        )
        assert self._relay.stdin is not None
        assert self._relay.stdout is not None
        self._to_port, self._from_port = self._relay.stdin, self._relay.stdout
        refusal = self._from_port.readline()
        # Pipes cannot be read with a timeout on Windows, hence the thread.
        self._chunks: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._listener = threading.Thread(target=self._listen, name="serial port", daemon=True)
        self._listener.start()
        if refusal != b"\n":
            self.close()
            raise _cannot_open(name, refusal.decode(errors="replace").strip())

    def send(self, command: str) -> None:
        try:
            self._to_port.write(command.encode("ascii") + b"\r")
        except (OSError, ValueError) as error:
            raise self._disconnected() from error

    def receive(self, timeout: float) -> bytes:
        """The next bytes to arrive; none if the device stays silent for `timeout` seconds."""
        try:
            chunk = self._chunks.get(timeout=timeout)
        except queue.Empty:
            return b""
        if not chunk:
            self._chunks.put(chunk)
            raise self._disconnected()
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
                "Check that it is a DATAQ DI-2108, DI-4108 or DI-4208."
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
        """Stop the unit and release the port."""
        with suppress(OSError):
            self._to_port.close()
        try:
            self._relay.wait(ANSWER_SECONDS)
        except subprocess.TimeoutExpired:
            self._relay.kill()
            self._relay.wait()
        self._listener.join()
        self._from_port.close()
        assert self._relay.stderr is not None
        errors = self._relay.stderr
        if not errors.closed and (cause := errors.read().decode(errors="replace").strip()):
            _log.info("The port %s failed: %s", self.name, cause)  # for a fault report
        errors.close()

    def _listen(self) -> None:
        with suppress(OSError):
            while chunk := os.read(self._from_port.fileno(), _READ_SIZE):
                self._chunks.put(chunk)
        self._chunks.put(b"")

    def _disconnected(self) -> DeviceError:
        return DeviceError(f"The device on {self.name} was disconnected. Check its cable.")


def _cannot_open(name: str, reason: str) -> DeviceError:
    if reason == "busy":
        return DeviceBusy(f"The device on {name} is busy. Close the other program that uses it.")
    if reason == "forbidden":
        return DeviceError(f"No permission to open {name}. Add your user to its group (often dialout).")
    problem = f"There is no port {name}" if reason == "absent" else f"Cannot open {name} ({reason})"
    return DeviceError(f"{problem}. Check the device's cable, and the rig's port.")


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
    with suppress(DeviceError), closing(SerialLink(unit.name)) as link:
        link.halt()
        return link.ask("info 6").startswith(serial_number)
    return False
