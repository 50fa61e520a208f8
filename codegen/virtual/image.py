"""Building the application and a model as a shared library, with the port in firmware/ports/virtual/."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from codegen.emitter import emit_library
from codegen.ir.graph import Graph
from codegen.link.layout import type_code
from codegen.project.binding import binding_files
from codegen.project.self_test import self_test_files
from codegen.project.sensor import CUSTOM, choose_sensor
from codegen.project.sources import firmware_sources
from codegen.targets.compilers import find_compiler
from codegen.targets.cores import CORES
from codegen.targets.tools import call

# A board with everything, and an nRF52's flash. See firmware/options.h.
_OPTIONS = {
    "HT_HAS_BUZZER": 1,
    "HT_HAS_WORN_PIN": 1,
    "HT_HAS_BATTERY": 1,
    "HT_HAS_NOINIT": 1,
    "HT_STORE_PAGE_BYTES": 4096,
    "HT_STORE_IS_FLASH": 1,
    "HT_RADIO_CONNECTIONS": 3,
}


@dataclass(frozen=True)
class Image:
    path: Path
    sample_layout: np.dtype[Any]  # ht_sample_t, with its padding


def build_image(
    graph: Graph,
    folder: Path,
    radio: Sequence[Path] = (),
    defines: Mapping[str, int | str] | None = None,
    flags: Sequence[str] = (),
) -> Image:
    """Its sensor gives the model's own channels. `radio` is C that defines `ht_radio` in place of ours.

    Sources in `radio` may be relative to the firmware's folder, such as radio/radio.c.
    """
    library = emit_library(graph)
    sensor = choose_sensor(library.graph, CUSTOM)
    batch_ms = max(1, min(500, int(12_500 / graph.rate_hz)))
    options = _OPTIONS | {"HT_SENSOR_WAIT_MS": batch_ms} | dict(defines or {})
    firmware = firmware_sources("*.[ch]", "ports/virtual/*.[ch]", "radio/*.[ch]") | binding_files(
        library, sensor
    )
    firmware["config.h"] = "".join(f"#define {name} {value}\n" for name, value in options.items())
    files = library.files | self_test_files(library) | {f"src/firmware/{p}": t for p, t in firmware.items()}
    folder = folder.absolute()
    for path, text in files.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(text, encoding="utf-8")

    root, image = folder / "src/firmware", folder / "firmware.so"
    ports = [
        root / "ports/virtual/board.c",
        *(root / path for path in radio or [Path("ports/virtual/radio.c")]),
    ]
    sources = [*sorted(folder.glob("src/*.c")), *sorted(root.glob("*.c")), *ports]
    compiler = find_compiler(CORES["host"]).command
    call([*compiler, "-O1", "-shared", "-fPIC", "-iquote", root, *flags, *sources, "-o", image])
    members = [(channel.name, f"={type_code(channel.range.ctype)}") for channel in sensor.channels]
    return Image(image, np.dtype(members, align=True))
