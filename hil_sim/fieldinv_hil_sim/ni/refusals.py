"""Errors and warnings as NI-DAQmx words them: a general first line, then the particulars, one a line."""

from nidaqmx.error_codes import DAQmxErrors as Code
from nidaqmx.error_codes import DAQmxWarnings

WARNINGS = {
    DAQmxWarnings.RATE_VIOLATES_SETTLING_TIME.value: (
        "Clock rate specified is so high that it violates the settling time requirements for the acquisition."
    ),
    DAQmxWarnings.RATE_VIOLATES_MAX_ADC_RATE.value: (
        "Clock rate specified exceeds the maximum conversion rate of the ADC."
    ),
}
_FIRST_LINES = {
    Code.INVALID_ATTRIBUTE_VALUE: "Requested value is not a supported value for this property. "
    "The property value may be invalid because it conflicts with another property.",
    Code.PHYS_CHAN_MEAS_TYPE: "Selected physical channel does not support the measurement type required by "
    "the virtual channel you are creating.",
    Code.ATTRIBUTE_NOT_SUPPORTED_IN_TASK_CONTEXT: "Specified property is not supported by the device or is "
    "not applicable to the task.",
    Code.ACTIVE_DEV_NOT_SUPPORTED_WITH_MULTI_DEV_TASK: "You must specify an active device for this property.",
    Code.PHYSICAL_CHAN_DOES_NOT_EXIST: "Physical channel specified does not exist on this device.",
    Code.SAMP_RATE_TOO_HIGH: "Specified sample rate is higher than the fastest rate supported by the device.",
    Code.SAMP_CLK_RATE_MUST_BE_SPECD: "A device in the task needs a sample clock rate.",
    Code.INVALID_DEVICE_ID: "Device identifier is invalid.",
    Code.INVALID_TASK: "Task specified is invalid or does not exist.",
    Code.PAL_RESOURCE_RESERVED: "The specified resource is reserved.",
    Code.DEVICE_REMOVED: "Device was removed or powered down.",
    Code.SAMPLES_NO_LONGER_AVAILABLE: "The application is not able to keep up with the hardware acquisition.",
}


class Refusal(Exception):
    """An error as the driver would give it. `Channel_Name="Dev1/ai0"` becomes a line of its own."""

    def __init__(self, code: Code, **particulars: object) -> None:
        lines = [f"{name.replace('_', ' ')}: {value}" for name, value in particulars.items()]
        first = _FIRST_LINES.get(code, "An error occurred.")
        ending = ["", "Task Name: _unnamedTask<0>", "", f"Status Code: {code.value}"]
        super().__init__("\n".join([first, *lines, *ending]))
        self.code = code


def unsupported() -> Refusal:
    return Refusal(Code.ATTRIBUTE_NOT_SUPPORTED_IN_TASK_CONTEXT)
