"""A whole simulated rig, started and stopped as one."""

from typing import Protocol

from fieldinv._base.errors import FieldinvError
from fieldinv.model.plan.fields import suggestion
from fieldinv_hil_sim.bench import Bench
from fieldinv_hil_sim.fault_names import FAULTS
from fieldinv_hil_sim.trailer import Trailer
from fieldinv_hil_sim.wires import new_wire


class SimulatedDaq(Protocol):
    @property
    def address(self) -> str:
        """The server or the port for a rig file. A pseudo-terminal's changes when it is plugged in again."""

    @property
    def usable(self) -> bool:
        """False while it is busy or unplugged."""

    def occupy(self) -> None:
        """Hold it as another program would."""

    def mend(self) -> None:
        """Plug it in again, and free it."""

    def close(self) -> None: ...


class Simulator:
    """A trailer on the simulated road, behind an NI server or a serial unit."""

    def __init__(self, bench: Bench, seed: int = 0, real_time: bool = False, port: int = 0) -> None:
        self.trailer = Trailer(bench, seed, real_time)
        self.device: SimulatedDaq
        if bench.driver == "ni":
            from fieldinv_hil_sim.ni.server import NiServer

            self.device = NiServer(self.trailer, port)
        else:
            from fieldinv_hil_sim.dataq.unit import DataqUnit

            self.device = DataqUnit(self.trailer, new_wire())

    def inject(self, fault: str) -> None:
        check_fault(fault, self.trailer.bench.driver)
        if fault == "busy":
            self.device.occupy()
        else:
            self.trailer.fault = fault

    def close(self) -> None:
        self.device.close()


def check_fault(fault: str, driver: str) -> None:
    """Refuse a fault that is unknown, or that this kind of device cannot have."""
    if fault not in FAULTS:
        raise FieldinvError(f"unknown fault {fault!r}; {suggestion(fault, list(FAULTS))}")
    if fault == "lost-byte" and driver != "dataq":
        raise FieldinvError("The fault lost-byte needs a serial rig, such as sim:fwd-serial.")
