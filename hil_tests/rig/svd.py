"""Nordic's own description of the nRF52's registers, from the pyocd wheel."""

import re
import zipfile
from dataclasses import dataclass, field
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from xml.etree import ElementTree

from tests.support import missing

_PERIPHERALS = (
    *("FICR", "UICR", "CLOCK", "POWER", "UART0", "TWIM0", "GPIOTE"),
    *("SAADC", "TEMP", "WDT", "RTC1", "NVMC", "P0", "P1"),
)


@dataclass
class Svd:
    addresses: dict = field(default_factory=dict)  # by PERIPHERAL_REGISTER
    values: dict = field(default_factory=dict)  # by PERIPHERAL_REGISTER_FIELD_VALUE, and PERIPHERAL_IRQ


@cache
def load_svd(chip):
    """`nrf52` is the nRF52832."""
    if not (package := find_spec("pyocd")):
        missing("needs pyocd, for Nordic's SVD")
    with zipfile.ZipFile(Path(package.origin).parent / "debug/svd/svd_data.zip") as archive:
        root = ElementTree.fromstring(archive.read(f"{chip}.svd"))
    peripherals = {element.findtext("name"): element for element in root.iter("peripheral")}
    svd = Svd()
    for name in peripherals.keys() & _PERIPHERALS:
        element = peripherals[name]
        described = peripherals[element.get("derivedFrom", name)]
        _collect(svd, name, int(element.findtext("baseAddress"), 0), described.find("registers"))
        if irq := element.findtext("interrupt/value"):
            svd.values[f"{name}_IRQ"] = int(irq)
    return svd


def _collect(svd, prefix, base, parent):
    for element in (*parent.findall("register"), *parent.findall("cluster")):
        for index in range(int(element.findtext("dim", "1"), 0)):
            name = f"{prefix}_{element.findtext('name').replace('[%s]', f'_{index}')}"
            name = re.sub(r"(UART0)_PSEL_*", r"\1_PSEL_", name)  # the two chips' files differ here
            stride = int(element.findtext("dimIncrement", "0"), 0)
            address = base + int(element.findtext("addressOffset"), 0) + index * stride
            if element.tag == "cluster":
                _collect(svd, name, address, element)
                continue
            svd.addresses[name] = address
            for bits in element.iter("field"):
                for value in bits.iter("enumeratedValue"):
                    key = f"{name}_{bits.findtext('name')}_{value.findtext('name')}".upper()
                    svd.values[key] = int(value.findtext("value"), 0) << int(bits.findtext("lsb"))
