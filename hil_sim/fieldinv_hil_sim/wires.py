"""The far end of a serial port: a pseudo-terminal, or a loopback socket where there are none."""

import os
import select
import socket
import sys
from contextlib import suppress
from typing import Protocol

if sys.platform != "win32":
    import fcntl
    import termios
    import tty


class Wire(Protocol):
    """Nothing here blocks but `wait`."""

    name: str
    """What pyserial opens."""

    def wait(self, timeout: float, writing: bool) -> None:
        """Until there is something to read, or room to write."""

    def read(self) -> bytes: ...

    def write(self, data: bytes | bytearray) -> int:
        """Returns how many bytes there was room for."""

    def occupy(self, busy: bool) -> None:
        """Hold the port as another program would, or let it go."""

    def runs_at(self, baud: int) -> bool:
        """Whether the program has set the port to this speed. A socket suits any."""

    def plug(self) -> None: ...

    def unplug(self) -> None: ...


def new_wire() -> Wire:
    if sys.platform == "win32":
        return SocketWire()
    else:  # noqa: RET505 (mypy needs the branch)
        return TerminalWire()


class SocketWire:
    def __init__(self) -> None:
        self._port = 0
        self._client: socket.socket | None = None
        self._busy = False
        self.plug()

    def wait(self, timeout: float, writing: bool) -> None:
        clients = [self._client] if self._client else []
        select.select([self._listener, *clients], clients if writing else [], [], timeout)

    def read(self) -> bytes:
        if self._client:
            with suppress(BlockingIOError):
                with suppress(ConnectionError):
                    if data := self._client.recv(4096):
                        return data
                self._hang_up()
        with suppress(BlockingIOError):
            caller, _ = self._listener.accept()
            if self._client or self._busy:
                caller.close()
            else:
                caller.setblocking(False)
                caller.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._client = caller
        return b""

    def write(self, data: bytes | bytearray) -> int:
        try:
            return self._client.send(data) if self._client else len(data)
        except OSError:
            return 0

    def occupy(self, busy: bool) -> None:
        self._busy = busy

    def runs_at(self, baud: int) -> bool:
        return True

    def plug(self) -> None:
        self._listener = socket.create_server(("127.0.0.1", self._port))
        self._listener.setblocking(False)
        self._port = self._listener.getsockname()[1]
        self.name = f"socket://127.0.0.1:{self._port}"

    def unplug(self) -> None:
        self._hang_up()
        self._listener.close()

    def _hang_up(self) -> None:
        if self._client:
            self._client.close()
        self._client = None


if sys.platform != "win32":

    class TerminalWire:
        def __init__(self) -> None:
            self.plug()

        def wait(self, timeout: float, writing: bool) -> None:
            select.select([self._far], [self._far] if writing else [], [], timeout)

        def read(self) -> bytes:
            try:
                return os.read(self._far, 4096)
            except BlockingIOError:
                return b""

        def write(self, data: bytes | bytearray) -> int:
            try:
                return os.write(self._far, data)
            except BlockingIOError:
                return 0

        def occupy(self, busy: bool) -> None:
            with suppress(BlockingIOError):  # a program has the port already
                fcntl.flock(self._near, fcntl.LOCK_EX | fcntl.LOCK_NB if busy else fcntl.LOCK_UN)

        def runs_at(self, baud: int) -> bool:
            return termios.tcgetattr(self._near)[4] == getattr(termios, f"B{baud}")

        def plug(self) -> None:
            # The near end stays open here too, or the terminal would hang up between two clients.
            self._far, self._near = os.openpty()
            tty.setraw(self._near, termios.TCSANOW)
            os.set_blocking(self._far, False)
            self.name = os.ttyname(self._near)

        def unplug(self) -> None:
            # The system gives a free terminal's name to the next program that asks, so it must not be kept.
            self.name = f"{self.name}-unplugged"
            os.close(self._far)
            os.close(self._near)
