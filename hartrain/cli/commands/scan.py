from dataclasses import asdict
from typing import Annotated

import typer

from hartrain._support.presentation import Section, Table
from hartrain.cli import options
from hartrain.cli.terminal import print_json, print_sections


def command(
    seconds: Annotated[float, typer.Option("--seconds", metavar="S", help="How long to listen.")] = 5.0,
    show_all: Annotated[
        bool, typer.Option("--all", help="List other Nordic UART devices and every serial port too.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """List the Bluetooth devices in range and the USB serial ports, each with its --port."""
    from serial.tools.list_ports import comports

    from codegen.errors import InputError
    from codegen.link.ble import scan
    from hartrain._support.progress import log, task

    if not 0 < seconds < float("inf"):
        raise InputError("--seconds must be a positive number")
    wired = [port for port in sorted(comports()) if show_all or port.vid is not None]
    try:
        with task("Scanning"):
            wireless = [each for each in scan(seconds) if show_all or each.is_hartrain]
    except InputError as error:
        if not wired:
            raise
        log.warning("%s", error)
        wireless = []
    if as_json:
        print_json(
            {
                "bluetooth": [{"port": each.url, **asdict(each)} for each in wireless],
                "serial": [{"port": port.device, "description": port.description} for port in wired],
            }
        )
        return
    rows = [
        [each.url, each.address, f"{each.rssi_dbm} dBm", "pairing window open" * each.is_pairing]
        for each in wireless
    ] + [[port.device, "", "", port.description] for port in wired]
    table = Table(["port", "address", "signal", "note"], rows)
    print_sections([Section("Devices", [table if rows else "None found."])])
