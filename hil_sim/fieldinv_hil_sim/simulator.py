"""A whole simulated rig, started and stopped as one, or kept running for other programs."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from fieldinv._base.errors import FieldinvError
from fieldinv.model.plan.fields import suggestion
from fieldinv_hil_sim.bench import Bench
from fieldinv_hil_sim.fault_names import FAULTS
from fieldinv_hil_sim.trailer import Trailer
from fieldinv_hil_sim.wires import new_wire

if TYPE_CHECKING:  # each loads only when it is used
    from fieldinv_hil_sim.dataq import unit
    from fieldinv_hil_sim.ni import server


class Simulator:
    """A trailer on the simulated road, behind an NI server or a serial unit.

    Either has an `address` for a rig file, and is `usable` unless it is busy (`occupy`) or unplugged. `mend`
    undoes both.
    """

    def __init__(self, bench: Bench, seed: int = 0, real_time: bool = False, port: int = 0) -> None:
        self.trailer = Trailer(bench, seed, real_time)
        self.device: server.NiServer | unit.DataqUnit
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


_MENDING_SECONDS = 3.0
_TICK = 0.05


@contextmanager
def lasting_address(simulator: Simulator, link: Path | None) -> Iterator[str]:
    """An address that survives unplugging. A pseudo-terminal's does not, so it gets a symbolic link."""
    address = simulator.device.address
    if ":" in address:
        yield address
        return
    with ExitStack() as resources:
        link = link or Path(resources.enter_context(TemporaryDirectory(prefix="fieldinv-"))) / "dataq"
        _point(link, address)
        resources.callback(link.unlink, missing_ok=True)
        yield str(link.absolute())


def serve(simulator: Simulator, address: str, every: float | None) -> None:
    """Never returns. A busy or unplugged device is mended after a few seconds, as a crew would."""
    device = simulator.device
    usable_at = struck_at = time.monotonic()
    while True:
        time.sleep(_TICK)
        now = time.monotonic()
        if not device.usable and now - usable_at > _MENDING_SECONDS:
            device.mend()
        if device.usable:
            usable_at = now
        if ":" not in address and str(Path(address).readlink()) != device.address:
            _point(Path(address), device.address)
        if every and now - struck_at >= every:
            struck_at = now
            simulator.trailer.strike_unasked()


def _point(link: Path, terminal: str) -> None:
    try:
        if link.is_symlink():
            link.unlink()
        link.symlink_to(terminal)
    except OSError as error:
        raise FieldinvError(f"{link}: cannot be made a link to the simulator: {error.strerror}") from None
