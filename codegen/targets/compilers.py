"""A C compiler for each core: the system's, or else Zig from the `emulate` extra."""

from __future__ import annotations

import importlib.util
import re
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from codegen.resources import resource_folder
from codegen.targets.cores import Core
from codegen.targets.tools import ToolError, Unavailable, cached, call

STRICT = ("-std=c99", "-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror")
# That pass of AVR GCC can forget that an addition used a scratch register (GCC bug 101188).
AVR_WORKAROUND = "-fdisable-rtl-postreload"
EMULATE_HINT = "pip install 'hartrain[emulate]'"

_ZIG = "zig clang"
_SECTIONS = ("-ffunction-sections", "-fdata-sections", "-fno-common", "-fstack-usage")
_BARE = ("-O2", "-ffreestanding", "-fno-unwind-tables", *_SECTIONS)
# Clang at -O2 would otherwise take three times the flash of GCC.
_LIKE_GCC = ("-fno-unroll-loops", "-fomit-frame-pointer")
_ADVICE = {
    "host": f"no C compiler: apt install gcc libc6-dev, or {EMULATE_HINT}",
    "cortex-m": f"no Arm compiler: apt install gcc-arm-none-eabi, or {EMULATE_HINT}",
    "avr": "no AVR compiler: apt install gcc-avr avr-libc",
}


@dataclass(frozen=True)
class Compiler:
    name: str
    command: tuple[str, ...]  # with the flags that choose the core
    flags: tuple[str, ...]
    link_flags: tuple[str, ...] = ()
    sanitizer: tuple[str, ...] = ()

    @property
    def description(self) -> str:
        return f"{self.name} {_version(self.command)} {self.flags[0]}"

    def compile(self, source: Path, output: Path, *flags: str) -> Path:
        if self.name == _ZIG:  # which would leave the stack figures in its own cache
            flags = (*flags, "-g0", "-Xclang", "-stack-usage-file", "-Xclang", str(output.with_suffix(".su")))
        # Run beside the source, so that messages name it without a temporary folder.
        call([*self.command, *self.flags, *flags, "-c", source.name, "-o", output], source.parent)
        return output

    def link(self, inputs: Sequence[Path], output: Path, *flags: str) -> Path:
        call([*self.command, *inputs, *flags, *self.link_flags, "-o", output], output.parent)
        return output

    def harness_object(self, name: str, *flags: str) -> Path:
        """A file of templates/harness/ that is the same for every model, compiled once."""
        source = resource_folder("templates") / "harness" / name
        texts = source.read_text(), source.with_name("harness-port.h").read_text()
        return cached(
            f"{source.stem}.o",
            (self.description, *self.command, *self.flags, *flags, *texts),
            lambda output: self.compile(source, output, *flags),
        )


def find_compiler(core: Core) -> Compiler:
    for compiler in _candidates(core):
        try:
            # A compiler can be installed without the headers that it needs.
            compiler.harness_object("memory.c" if core.family == "cortex-m" else f"{core.family}.c")
        except (ToolError, OSError):
            continue
        return compiler
    raise Unavailable(_ADVICE[core.family])


def _candidates(core: Core) -> Iterator[Compiler]:
    zig = _zig()
    if core.family == "host":
        checked = ("-fsanitize=undefined", "-fno-sanitize-recover=all")
        for name in ("gcc", "clang", "cc"):
            if path := shutil.which(name):
                yield Compiler(name, (path,), ("-O2",), sanitizer=checked)
        if zig:
            trapped = ("-fsanitize=undefined", "-fsanitize-trap=undefined")
            yield Compiler(_ZIG, (zig, "cc"), ("-O2",), sanitizer=trapped)
    elif core.family == "cortex-m":
        if path := shutil.which("arm-none-eabi-gcc"):
            command = (path, "-mthumb", f"-mcpu={core.name}")
            yield Compiler("arm-none-eabi-gcc", command, _BARE, ("-nostdlib", "-lgcc"))
        if zig:
            cpu = f"-mcpu={core.name.replace('-', '_')}"
            yield Compiler(_ZIG, (zig, "cc", "-target", "thumb-freestanding-eabi", cpu), (*_BARE, *_LIKE_GCC))
    elif path := shutil.which("avr-gcc"):
        yield Compiler("avr-gcc", (path, f"-mmcu={core.name}"), ("-Os", AVR_WORKAROUND, *_SECTIONS))


def _zig() -> str | None:
    package = importlib.util.find_spec("ziglang")
    return shutil.which("zig", path=Path(package.origin).parent) if package and package.origin else None


@cache
def _version(command: tuple[str, ...]) -> str:
    numbers = re.findall(r"\d+\.\d+\.\d+", call([*command, "--version"]).partition("\n")[0])
    return str(numbers[-1]) if numbers else ""
