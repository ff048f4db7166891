"""Keep a simulator running for other programs."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from fieldinv._base.errors import FieldinvError
from fieldinv_hil_sim.bench import Cue
from fieldinv_hil_sim.simulator import Simulator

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
            simulator.trailer.act(Cue())


def _point(link: Path, terminal: str) -> None:
    try:
        if link.is_symlink():
            link.unlink()
        link.symlink_to(terminal)
    except OSError as error:
        raise FieldinvError(f"{link}: cannot be made a link to the simulator: {error.strerror}") from None
