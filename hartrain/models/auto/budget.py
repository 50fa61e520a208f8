"""The room that a model has, and estimates of what its parts take. They need no compiler."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from pydantic import AfterValidator, NonNegativeInt

from codegen.builder import Signal
from codegen.operators.base import Elementwise
from codegen.operators.sources import Constant
from codegen.targets.boards import Board
from codegen.targets.cores import CORES
from codegen.verification import Costs
from hartrain._support.settings import Settings
from hartrain.features.cost import graph_cost

_USUAL_FLASH, _USUAL_RAM = 16_384, 2_048
# Code size and time, against a Cortex-M4's.
_CODE = {"cortex-m4": 1.0, "cortex-m0": 1.3, "atmega328p": 2.3, "atmega2560": 2.3}
_TIME = {"cortex-m4": 1.0, "cortex-m0": 3.0, "atmega328p": 25.0, "atmega2560": 25.0}
_BYTES_A_NODE = 28


def _is_emulated(core: str) -> str:
    if core not in _CODE:
        raise ValueError(f"choose from {', '.join(_CODE)}")
    return core


@dataclass(frozen=True)
class Size:
    """On a Cortex-M4."""

    code: float = 0
    tables: float = 0
    ram: float = 0  # state and stack
    hop: float = 0  # instructions that are spent once a hop
    sample: float = 0  # and on every sample

    def __add__(self, other: Size) -> Size:
        return Size(*(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True)))


class Budget(Settings):
    flash_bytes: NonNegativeInt = 0
    ram_bytes: NonNegativeInt = 0
    worst_step: NonNegativeInt = 0
    core: Annotated[str, AfterValidator(_is_emulated)] = "cortex-m4"

    def on(self, board: Board | None, rate_hz: float) -> Budget:
        """With every size filled in. A board lowers those that it has no room for."""
        if board is None or not (board.flash_bytes and board.ram_bytes):
            sizes = {
                "flash_bytes": self.flash_bytes or _USUAL_FLASH,
                "ram_bytes": self.ram_bytes or _USUAL_RAM,
            }
            return self.model_copy(update=sizes)
        free = {
            "flash_bytes": board.flash_bytes - board.reserved_flash_bytes,
            "ram_bytes": board.ram_bytes - board.reserved_ram_bytes,
            "worst_step": int((board.clock_hz or 0) / CORES[board.core].cycles_per_unit / rate_hz),
        }
        least = {key: min(filter(None, (room, getattr(self, key))), default=0) for key, room in free.items()}
        return Budget.model_validate(least | {"core": board.core})

    def use(self, size: Size) -> dict[str, int]:
        """What something of this size takes on the budget's core."""
        return {
            "flash_bytes": round(size.code * _CODE[self.core] + size.tables),
            "ram_bytes": round(size.ram),
            "worst_step": round((size.sample + size.hop) * _TIME[self.core]),
        }

    def time(self, size: Size, hop: int) -> int:
        """A sample, on average."""
        return round((size.sample + size.hop / hop) * _TIME[self.core])

    def holds(self, size: Size) -> bool:
        return not self._over(self.use(size))

    def shortfall(self, costs: Costs) -> dict[str, int]:
        """By key, how far a measured model is over."""
        ram = costs.ram_bytes + costs.stack_bytes
        return self._over({"flash_bytes": costs.flash_bytes, "ram_bytes": ram, "worst_step": costs.worst})

    def _over(self, used: dict[str, int]) -> dict[str, int]:
        return {key: n - getattr(self, key) for key, n in used.items() if n > getattr(self, key) > 0}


def size_of_features(features: Sequence[Signal], hop: int) -> Size:
    graph, _ = features[0].builder.probe(features)
    cost = graph_cost(graph)
    nodes = [node for node in graph.nodes if not isinstance(node.op, Constant)]
    arrays = [
        graph.values[n.name] for n in nodes if n.op.kind != "window" and not isinstance(n.op, Elementwise)
    ]
    stack = 100 + 12 * len(features) + sum(2 * (value.length or 0) for value in arrays)
    each_sample = graph_cost(graph, gated=False).instructions
    return Size(
        _BYTES_A_NODE * len(nodes),
        0,
        cost.ram_bytes + stack,
        (cost.instructions - each_sample) * hop,
        each_sample,
    )
