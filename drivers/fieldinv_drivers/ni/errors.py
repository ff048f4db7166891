"""NI-DAQmx's errors in plain words, each with what to do about it."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from nidaqmx.error_codes import DAQmxErrors as Code
from nidaqmx.errors import DaqNotFoundError, DaqNotSupportedError, DaqWarning, Error, RpcError

from fieldinv_drivers.errors import DeviceBusy, DeviceError, Overflow, RigError

_OVERFLOW = {Code.SAMPLES_NO_LONGER_AVAILABLE, Code.INPUT_FIFO_OVERFLOW, Code.INPUT_FIFO_OVERFLOW_2}
_BUSY = {Code.PAL_RESOURCE_RESERVED, Code.RESOURCE_ALREADY_RESERVED, Code.DIG_LINES_RESERVED_OR_UNAVAILABLE}
# Which of these an unplugged device gives differs from model to model.
_LOST = {
    Code.DEVICE_REMOVED,
    Code.DEV_ABSENT_OR_UNAVAILABLE,
    Code.DEV_CANNOT_BE_ACCESSED,
    Code.INVALID_DEVICE_ID,
    Code.SAMPLES_NOT_YET_AVAILABLE,
    Code.DRIVER_DEVICE_GUID_NOT_FOUND_ROUTING,
    Code.RESOURCE_NOT_IN_POOL_ROUTING,
    Code.RUNTIME_ABORTED_ROUTING,
    Code.RUNTIME_ABORTING_ROUTING,
    Code.PAL_TRANSFER_ABORTED,
    Code.PAL_USB_TRANSACTION_ERROR,
    Code.PAL_HARDWARE_FAULT,
}
_UNSUITED = {
    Code.PHYSICAL_CHAN_DOES_NOT_EXIST,
    Code.INVALID_PHYS_CHAN_TYPE,
    Code.PHYS_CHAN_MEAS_TYPE,
    Code.INVALID_ATTRIBUTE_VALUE,
    Code.ATTRIBUTE_NOT_SUPPORTED_IN_TASK_CONTEXT,
    Code.ATTR_NOT_SUPPORTED,
    Code.CHAN_ALREADY_IN_TASK,
    Code.MULTI_DEVS_IN_TASK,
    Code.DEVS_WITHOUT_SYNC_STRATEGIES,
    Code.BUILT_IN_CJC_SRC_NOT_SUPPORTED,
    Code.SAMPLE_RATE_NUM_CHANS_CONVERT_PERIOD_COMBO,
    Code.SAMP_RATE_TOO_HIGH,
}
_RIG_KEYS = {
    "AI_TermCfg": "terminals",
    "AI_Max": "range",
    "AI_Min": "range",
    "AI_MeasType": "wiring",
    "AI_Excit_Val": "excitation",
    "AI_Bridge_NomResistance": "resistance",
    "SampClk_Rate": "sample_rate",
}
"""The rig's key behind each of NI's properties."""
_BOILERPLATE = re.compile(r"Task Name:|Status Code:|Warning \d+ occurred")


def raise_rate_warnings() -> None:
    """NI only warns of a rate too high for a multiplexer, though each channel then bleeds into the next.

    The filter is left in place, since one that is taken back again is not safe among threads.
    """
    warnings.filterwarnings("error", r"\s*Warning 20001[12]\b", DaqWarning)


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
    except DaqWarning as warning:
        raise RigError(
            f"The device cannot sample so many channels so fast ({_quoted(warning)}). "
            "Lower `sample_rate` in the rig file."
        ) from warning
    except Error as error:
        raise _in_plain_words(error) from error


def _quoted(error: Exception) -> str:
    """All its lines: the later ones name the channel, the property and the values that it may have."""
    lines = (line.strip().rstrip(".") for line in str(error).splitlines())
    said = "; ".join(line for line in lines if line and not _BOILERPLATE.match(line))
    return f"NI-DAQmx {getattr(error, 'error_code', 'says')}: {said}"


def _in_plain_words(error: Error) -> DeviceError | RigError:
    code, said = getattr(error, "error_code", 0), _quoted(error)
    if code in _OVERFLOW:
        return Overflow(
            f"Buffer overflow: samples were lost ({said}). Close other programs, or lower the sample rate."
        )
    if code in _BUSY:
        return DeviceBusy(f"The device is busy ({said}). Close the other program that uses it.")
    if code in _LOST:
        return DeviceError(f"The device does not answer ({said}). Check its cable and its power.")
    if code in _UNSUITED:
        key = next((f"`{key}` in " for name, key in _RIG_KEYS.items() if f"DAQmx_{name}" in said), "")
        return RigError(f"The device cannot do what the rig asks ({said}). Correct {key}the rig file.")
    return DeviceError(
        f"NI's driver reported an error ({said}). If it comes again, run `fieldinv doctor` "
        "and send the file that it writes."
    )
