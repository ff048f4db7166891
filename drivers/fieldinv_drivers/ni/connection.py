"""Reach NI-DAQmx, on this computer or through a gRPC server."""

from contextlib import closing, suppress

import grpc
import nidaqmx
from nidaqmx.system import System

from fieldinv_drivers.ni.errors import explained
from fieldinv_drivers.source import Attached

_OPTIONS = [("grpc.enable_http_proxy", 0), ("grpc.max_receive_message_length", -1)]
_CUE_METHOD = "/fieldinv.Simulator/Cue"


class DriverConnection:
    def __init__(self, server: str | None) -> None:
        self._channel = grpc.insecure_channel(server, options=_OPTIONS) if server else None

    def system(self) -> System:
        return System.remote(self._options()) if self._channel else System.local()

    def task(self) -> nidaqmx.Task:
        return nidaqmx.Task(grpc_options=self._options() if self._channel else None)

    def cue(self, message: str) -> None:
        # NI's own simulated devices have no crew to tell, and a lost server is reported by the next read.
        if self._channel:
            with suppress(grpc.RpcError, ValueError):
                self._channel.unary_unary(_CUE_METHOD)(message.encode())

    def close(self) -> None:
        if self._channel:
            self._channel.close()

    def _options(self) -> nidaqmx.GrpcSessionOptions:
        return nidaqmx.GrpcSessionOptions(self._channel, "")


def driver_version(server: str | None = None) -> str:
    """Of NI-DAQmx, on this computer or behind a gRPC server. Raises `DeviceError` without it."""
    with closing(DriverConnection(server)) as connection, explained(server):
        return ".".join(map(str, connection.system().driver_version))


def attached(server: str | None = None) -> list[Attached]:
    """The NI devices that have analog inputs, counters or digital outputs."""
    with closing(DriverConnection(server)) as connection, explained(server):
        return [
            Attached("ni", device.name, device.product_type, f"{device.serial_num:X}", device.is_simulated)
            for device in connection.system().devices
            if len(device.ai_physical_chans) or len(device.ci_physical_chans) or len(device.do_lines)
        ]
