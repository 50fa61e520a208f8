from __future__ import annotations

import math
import signal
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from codegen.errors import InputError

if TYPE_CHECKING:
    from hartrain.model import Model
    from hartrain.monitor.emulation import Emulation


def command(
    ports: Annotated[
        list[str] | None,
        typer.Option(
            "--port", metavar="URL", help="A serial port, ble://NAME or a pyserial URL. Repeatable."
        ),
    ] = None,
    on_alarm: Annotated[
        str | None,
        typer.Option(
            "--on-alarm",
            metavar="COMMAND",
            help="A program to run for each alarm, without a shell. HARTRAIN_* variables hold the details.",
        ),
    ] = None,
    log_path: Annotated[
        Path, typer.Option("--log", metavar="FILE", help="The log, a line of JSON an event. It is added to.")
    ] = Path("monitor.jsonl"),
    silence: Annotated[
        float,
        typer.Option("--silence", metavar="S", min=2, help="A device not heard for this long is an alarm."),
    ] = 10.0,
    seconds: Annotated[
        float | None,
        typer.Option("--seconds", metavar="S", help="How long to watch; by default until Ctrl-C."),
    ] = None,
    demo: Annotated[
        bool,
        typer.Option("--demo", help="Watch two emulated bracelets on a simulated wearer, who has a stroke."),
    ] = False,
    played: Annotated[
        Path | None,
        typer.Option("--play", metavar="RECORDING", help="Watch emulated devices that run --model on this."),
    ] = None,
    model_path: Annotated[
        Path | None,
        typer.Option(
            "--model", metavar="MODEL", help="The model to emulate, or to name the alarms of older firmware."
        ),
    ] = None,
    speed: Annotated[
        float,
        typer.Option("--speed", metavar="X", min=1, max=10_000, help="How much faster the emulation runs."),
    ] = 20.0,
    as_json: Annotated[bool, typer.Option("--json", help="Print the log's lines, and no table.")] = False,
) -> None:
    """Watch devices for a carer: show, log and pass on their alarms, and answer them with a key."""
    from codegen.link.device import check_url, open_port
    from hartrain.monitor.alarm_command import AlarmCommand
    from hartrain.monitor.log import Log
    from hartrain.monitor.loop import Monitor
    from hartrain.monitor.records import description_of
    from hartrain.monitor.screen import Screen
    from hartrain.monitor.watch import Watch

    if [bool(ports), demo, played is not None].count(True) != 1:
        raise InputError("give one of --port, --demo and --play; `hartrain scan` lists the ports")
    for name, value in (("--seconds", seconds), ("--silence", silence), ("--speed", speed)):
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"{name} must be a positive number")
    urls = list(dict.fromkeys(ports or ()))
    for url in urls:
        check_url(url)
    alarm_command = None if on_alarm is None else AlarmCommand(on_alarm)
    model = _load(model_path) if model_path else None

    with ExitStack() as stack:
        emulation = None if urls else stack.enter_context(_emulated(model, played, speed))
        start = time.monotonic()
        watch = Watch(urls or ["emulated"], start, silence, description_of(model.graph) if model else None)
        watch.names = emulation.names if emulation else {}
        caption = emulation.caption if emulation else None
        monitor = Monitor(watch, Screen(as_json), Log(log_path), alarm_command, caption)
        must_stop = emulation.has_ended if emulation else threading.Event()
        stack.enter_context(_stopping_at_sigterm(must_stop))
        monitor.run(
            (lambda _: emulation) if emulation else open_port,
            lambda: must_stop.is_set() or time.monotonic() - start > (seconds or math.inf),
        )


def _load(path: Path) -> Model:
    from hartrain.recipes.loader import load_model

    return load_model(path, {})[0]


@contextmanager
def _emulated(model: Model | None, played: Path | None, speed: float) -> Iterator[Emulation]:
    from hartrain._support.progress import task
    from hartrain.data.folder import load_recordings
    from hartrain.monitor.emulation import Emulation, demonstration

    if played is None:
        with task("Simulating a wearer" if model else "Training a bracelet on simulated wearers"):
            model, recording = demonstration(model)
    elif model is None:
        raise InputError("--play needs --model")
    elif len(recordings := load_recordings([played])) == 1:
        recording = recordings[0]
    else:
        raise InputError(f"{played}: holds {len(recordings)} recordings; choose one")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        with task("Building the firmware"):
            emulation = Emulation(model, recording, speed, Path(folder))
        yield emulation


@contextmanager
def _stopping_at_sigterm(must_stop: threading.Event) -> Iterator[None]:
    """So that a service manager, too, leaves a closed log and no Bluetooth connection behind."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, lambda *_: must_stop.set())
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
