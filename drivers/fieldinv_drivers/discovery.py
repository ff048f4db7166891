"""What is attached to this computer."""

from dataclasses import dataclass

from fieldinv_drivers.errors import DeviceError
from fieldinv_drivers.source import Attached


@dataclass(frozen=True)
class Findings:
    devices: tuple[Attached, ...]
    notes: tuple[str, ...]
    """Why a kind of device could not be looked for."""


def find_devices(server: str | None = None) -> Findings:
    """Look for DATAQ units, and for NI devices here or on a gRPC `server`."""
    from fieldinv_drivers.dataq import link
    from fieldinv_drivers.ni import connection

    units = link.attached()
    try:
        return Findings((*connection.attached(server), *units), ())
    except DeviceError as error:
        return Findings(tuple(units), (str(error),))
