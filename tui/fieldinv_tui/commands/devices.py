"""`fieldinv devices`: what is attached."""

import click


@click.command(short_help="List the attached NI and DATAQ devices.")
@click.option(
    "--server", metavar="HOST:PORT", help="Ask an NI gRPC server in place of this computer's driver."
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object a device.")
def command(server: str | None, as_json: bool) -> None:
    """List the attached NI and DATAQ devices, by the names that a rig file uses."""
    import json
    from dataclasses import asdict

    from fieldinv_drivers.discovery import find_devices
    from fieldinv_tui.printing import plain, warn
    from fieldinv_tui.survey.rigs import SIMULATED_RIGS

    found = find_devices(server)
    for device in found.devices:
        mark = "SIMULATED" if device.simulated else f"serial {device.serial or 'unknown'}"
        line = f"{device.driver:<6} {device.name:<14} {device.model:<12} {mark}"
        click.echo(json.dumps(asdict(device)) if as_json else plain(line))
    lines = list(found.notes)
    if not found.devices:
        lines.insert(0, "No device was found.")
        lines.append("A DATAQ unit shows only in its serial (CDC) mode, when its light blinks yellow.")
        lines.append(f"These rigs need no device: {', '.join(SIMULATED_RIGS)}.")
    for line in lines:
        (warn if as_json else click.echo)(plain(line))
