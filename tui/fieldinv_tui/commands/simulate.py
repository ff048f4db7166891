"""`fieldinv simulate`: the simulator alone, for a rig file or a CI job to point at."""

from pathlib import Path

import click

from fieldinv._base.units import System
from fieldinv_hil_sim.fault_names import FAULTS
from fieldinv_tui.commands import _options


@click.command(short_help="Serve a simulated device on this computer.")
@click.option(
    "--rig",
    default="sim:fwd-ni",
    show_default=True,
    help="The rig file or sim: rig to be wired as, or a file from `fieldinv doctor` to replay.",
)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=0,
    metavar="N",
    help="NI: the loopback port; by default a free one.",
)
@click.option(
    "--link", type=click.Path(path_type=Path), help="Serial: a lasting name for the pseudo-terminal."
)
@click.option(
    "--every", type=click.FloatRange(0.1, 3600), metavar="SECONDS", help="Also strike unasked, this often."
)
@click.option(
    "--drop",
    "loads",
    type=_options.quantity("load"),
    multiple=True,
    metavar="LOAD",
    help="Give it for each drop, as '40 kN': an FWD then runs that sequence by itself when a survey arms.",
)
@click.option("--fault", metavar="NAME", help=f"Fail once: {', '.join(FAULTS)}.")
@click.option("--fast", is_flag=True, help="Skip the waiting in each impact, and wait for a slow reader.")
@click.option(
    "--truth",
    type=_options.quantity("chainage"),
    multiple=True,
    metavar="CHAINAGE",
    help='Only print the true values at a station, such as "50 m". It may be given several times.',
)
@_options.units_or_metric
@_options.seed
def command(
    rig: str,
    port: int,
    link: Path | None,
    every: float | None,
    loads: tuple[float, ...],
    fault: str | None,
    fast: bool,
    truth: tuple[float, ...],
    system: System,
    seed: int,
) -> None:
    """Serve a simulated device until Ctrl+C, and print the line that points a rig file's [device] at it.

    It listens on loopback only. Its crew strikes whenever a survey arms.
    """
    import signal
    import sys
    from contextlib import closing, suppress

    from fieldinv_hil_sim.simulator import Simulator, lasting_address, serve
    from fieldinv_hil_sim.truth import described
    from fieldinv_tui.survey.benches import bench_for
    from fieldinv_tui.survey.rigs import choose_rig

    if not all(1e3 <= load <= 5e5 for load in loads):
        raise click.BadParameter("expected a load from 1 to 500 kN", param_hint="--drop")
    chosen = choose_rig(rig)
    bench = bench_for(chosen.rig, chosen.recording)
    if truth:
        if chosen.recording:
            raise click.UsageError("a replay has no true values")
        click.echo("\n\n".join("\n".join(described(bench, chainage, system)) for chainage in truth))
        return
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with (
        suppress(KeyboardInterrupt),
        closing(Simulator(bench, seed, not fast, port)) as simulator,
        lasting_address(simulator, link) as address,
    ):
        simulator.trailer.sequence = loads
        if fault:
            simulator.inject(fault)
        click.echo(f"{'server' if bench.driver == 'ni' else 'port'} = '{address}'")
        serve(simulator, address, every or (3.0 if loads else None))
