"""A process that joins a serial port to its standard input and output, with an endless buffer.

The system holds only about a tenth of a second of data, and one garbage collection in the analysis can
stop every thread of the main process for longer. The first line out is empty, or says why the port did
not open. The relay ends when its input closes, as it does when the program is killed; or when the port
fails, and then it gives the cause on standard error.
"""

import os
import queue
import signal
import sys
import threading
from contextlib import suppress

import serial

from fieldinv_drivers.serial_ports import why_not_open

_POLL_SECONDS = 0.02
_WINDOWS_BUFFER = 4 << 20
_READ_SIZE = 1 << 16


def _empty_port(port: serial.Serial, chunks: "queue.SimpleQueue[bytes]") -> None:
    try:
        while True:
            if chunk := port.read(_READ_SIZE):
                chunks.put(chunk)
    except Exception as error:
        print(ascii(error), file=sys.stderr, flush=True)
    finally:
        chunks.put(b"")


def _pass_commands(port: serial.Serial) -> None:
    with suppress(Exception):
        while command := os.read(sys.stdin.fileno(), _READ_SIZE):
            port.write(command)
        port.write(b"stop\r")
    os._exit(0)


def _relay(name: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the main process to act on
    out = sys.stdout.buffer
    try:
        port = serial.serial_for_url(name, 115200, timeout=_POLL_SECONDS, write_timeout=2, exclusive=True)
    except Exception as error:  # pyserial lets termios.error through, which is no OSError
        out.write(why_not_open(name, error).encode() + b"\n")
        return
    if hasattr(port, "set_buffer_size"):
        port.set_buffer_size(_WINDOWS_BUFFER)
    chunks: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    chunks.put(b"\n")
    threading.Thread(target=_empty_port, args=(port, chunks), daemon=True).start()
    threading.Thread(target=_pass_commands, args=(port,), daemon=True).start()
    while chunk := chunks.get():
        out.write(chunk)
        out.flush()


if __name__ == "__main__":
    _relay(sys.argv[1])
