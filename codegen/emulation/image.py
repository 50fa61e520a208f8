"""Building a project for the bare nRF52 without PlatformIO, and optimized for size as it would be."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from codegen.resources import resource_folder
from codegen.targets.compilers import Compiler


def build_image(files: Mapping[str, str], compiler: Compiler, folder: Path) -> Path:
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    library = resource_folder("templates") / "emulation"
    sources = [*(folder / name for name in files if name.endswith(".c")), library / "string.c"]
    objects = [
        compiler.compile(source, folder / f"{index}.o", "-Os", f"-I{library}")
        for index, source in enumerate(sources)
    ]
    objects.append(compiler.harness_object("memory.c"))
    return compiler.link(
        objects, folder / "firmware.elf", "-T", str(folder / "nrf52.ld"), "-Wl,--gc-sections"
    )
