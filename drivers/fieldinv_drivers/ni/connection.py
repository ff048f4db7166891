"""Reach NI-DAQmx, on this computer or through a gRPC server, and put its errors in plain words."""

from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

import grpc
import nidaqmx
from nidaqmx.error_codes import DAQmxErrors as Code
from nidaqmx.errors import DaqNotFoundError, DaqNotSupportedError, Error, RpcError
from nidaqmx.system import System

from fieldinv_drivers.errors import DeviceBusy, DeviceError, RigError
from fieldinv_drivers.source import Attached

_OVERFLOW = {Code.SAMPLES_NO_LONGER_AVAILABLE, Code.INPUT_FIFO_OVERFLOW, Code.INPUT_FIFO_OVERFLOW_2}
_BUSY = {Code.PAL_RESOURCE_RESERVED, Code.RESOURCE_ALREADY_RESERVED}
_UNSUITED = {
    Code.PHYSICAL_CHAN_DOES_NOT_EXIST,
    Code.INVALID_ATTRIBUTE_VALUE,
    Code.SAMPLE_RATE_NUM_CHANS_CONVERT_PERIOD_COMBO,
    Code.SAMP_RATE_TOO_HIGH,
}
_OPTIONS = [("grpc.enable_http_proxy", 0), ("grpc.max_receive_message_length", -1)]
_CUE_METHOD = "/fieldinv.Simulator/Cue"


class Connection:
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


@contextmanager
def explained(server: str | None) -> Iterator[None]:
    """Turn each error of the nidaqmx package into one that says what to do."""
    try:
        yield
    except (DaqNotFoundError, DaqNotSupportedError) as error:
        raise DeviceError(
            "NI-DAQmx is not installed, so NI devices cannot be seen. It is National Instruments' "
            "own driver, separate from fieldinv: run `python -m nidaqmx installdriver` while online, "
            "then restart the computer."
        ) from error
    except RpcError as error:
        raise DeviceError(
            f"The NI server at {server} does not answer ({error.description}). Check that it runs."
        ) from error
    except Error as error:
        raise _in_plain_words(error) from error


def _in_plain_words(error: Error) -> DeviceError | RigError:
    code = getattr(error, "error_code", 0)
    said = f"NI-DAQmx {code}: {str(error).strip().partition(chr(10))[0].rstrip('.')}"
    if code in _OVERFLOW:
        return DeviceError(
            f"Buffer overflow: samples were lost ({said}). Close other programs, or lower the sample rate."
        )
    if code in _BUSY:
        return DeviceBusy(f"The device is busy ({said}). Close the other program that uses it.")
    if code in _UNSUITED:
        return RigError(f"The device cannot do what the rig asks ({said}). Correct the rig file.")
    # Which code an unplugged device gives differs from model to model.
    return DeviceError(f"The device does not answer ({said}). Check its cable and its power.")


def attached(server: str | None = None) -> list[Attached]:
    """The NI devices that have analog inputs."""
    with closing(Connection(server)) as connection, explained(server):
        return [
            Attached("ni", device.name, device.product_type, f"{device.serial_num:X}", device.is_simulated)
            for device in connection.system().devices
            if len(device.ai_physical_chans)
        ]
