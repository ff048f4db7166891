"""What can go wrong between a rig file and a record."""

from fieldinv._base.errors import FieldinvError, InstrumentError


class RigError(FieldinvError):
    """A rig file is wrong, or does not suit the device. Trying again will not help."""


class DeviceError(InstrumentError):
    """A device is absent or its stream broke. Opening it again may help."""


class DeviceBusy(DeviceError):
    """Another program holds the device."""


class Overflow(DeviceError):
    """The device's samples were not fetched in time, and some are lost."""


class LostByte(DeviceError):
    """A serial stream has slipped out of step."""


class NoTrigger(InstrumentError):
    """No impact came in the time allowed. The stream is still sound."""
