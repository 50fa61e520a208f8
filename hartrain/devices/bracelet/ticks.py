"""What the alarm machine is given on each tick, and the alarms that it raises if nobody answers."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from codegen.errors import InputError
from codegen.ir.graph import Graph, Node
from codegen.ir.reference import Reference
from codegen.operators.alarm_machine import INPUTS, LIMITS, PROMPT, AlarmMachine, Rows, rows_of
from codegen.operators.base import Array, State
from codegen.operators.sources import Calibration
from codegen.record import Record
from hartrain.data.channels import SIDES
from hartrain.data.epochs import EPOCH_S, MOVEMENT, REPLAYED_RMS, epoch_sides
from hartrain.data.recording import Floats, Recording
from hartrain.devices.bracelet import levels
from hartrain.devices.bracelet.alarms import EVIDENCE_LIMITS
from hartrain.devices.bracelet.rules import PARALYSIS_BITS, alarm_bit
from hartrain.runtime.pair import worn_on
from hartrain.runtime.peer_link import Direction, Link
from hartrain.runtime.player import CHUNK_SAMPLES, Trace

_ACKNOWLEDGE, _WEIGHT, _LIMIT = map(INPUTS.index, ("acknowledge", "weight", "limit"))
_ANYTHING = 0xFF

Levels = NDArray[np.int8]  # a wrist's level, step and brief step, by tick
R = TypeVar("R", bound=Record)


@dataclass(frozen=True)
class Raised:
    """The alarms and prompts of one wrist."""

    samples: Array
    bits: Array

    def of(self, bits: int) -> Array:
        return np.asarray(self.samples[self.bits & bits != 0])


def machine_node(graph: Graph) -> tuple[Node, AlarmMachine]:
    for node in graph.nodes:
        if isinstance(node.op, AlarmMachine):
            return node, node.op
    raise InputError("the model says that it is a bracelet, but has no alarm machine")


def traced_ticks(graph: Graph, trace: Trace) -> tuple[Array, Rows]:
    """The sample of each tick, and its row of `INPUTS`."""
    node, _ = machine_node(graph)
    reference, samples, rows = Reference(worn_on(graph, trace.prefix)), [], []
    for start in range(0, len(trace.recording), CHUNK_SAMPLES):
        chunk = {name: values[start : start + CHUNK_SAMPLES] for name, values in trace.inputs.items()}
        fired = reference.trace(chunk, (node.name, *node.inputs))
        ticks = fired[node.name].samples
        samples.append(ticks + start)
        rows.append([fired[name].values[np.searchsorted(fired[name].samples, ticks)] for name in node.inputs])
    return np.concatenate(samples), np.concatenate([rows_of(columns) for columns in rows])


@dataclass(frozen=True)
class EpochPlayer:
    """Gives the machine what a replay of epochs would, without making up the samples."""

    machine: AlarmMachine
    tick_s: float
    level_limits_g: Sequence[float]  # from which a wrist is low, at active rest and active
    link: Link
    peer_timeout_s: float
    weights: Sequence[Sequence[int]] = ()  # none in the thesis's bracelet
    limits: Sequence[int] = (1, 1)  # of the left and the right wrist

    @classmethod
    def of(
        cls, graph: Graph, link: Link, peer_timeout_s: float, tick_s: float, weights: Sequence[Sequence[int]]
    ) -> EpochPlayer:
        numbers = {
            node.name: node.op.default * node.scale
            for node in graph.nodes
            if isinstance(node.op, Calibration)
        }
        limits_g = [numbers[f"{name}_limit"] for name in ("still", "low", "active")]
        limits = [round(numbers.get(name, 1)) for name in EVIDENCE_LIMITS]
        return cls(machine_node(graph)[1], tick_s, limits_g, link, peer_timeout_s, weights, limits)

    def ticks(self, stretch: Recording) -> Iterator[tuple[str, Rows]]:
        """The rows of each wrist, under its side."""
        wrists = {side: self.wrist(stretch, side) for side in epoch_sides(stretch.channels)}
        for side, own in wrists.items():
            peer = next((other for name, other in wrists.items() if name != side), None)
            yield side, self.rows(side, own, None if peer is None else self.heard(peer, side))

    def wrist(self, stretch: Recording, side: str, movement: Floats | None = None) -> Levels:
        block_s = levels.BLOCK_TICKS * self.tick_s
        epochs = ((np.arange(int(len(stretch) * EPOCH_S / block_s)) + 0.5) * block_s // EPOCH_S).astype(
            np.intp
        )
        moved = (stretch.channels[side + MOVEMENT] if movement is None else movement)[epochs]
        level = np.searchsorted(self.level_limits_g, REPLAYED_RMS * moved, side="right") + 1
        if (worn := stretch.channels.get(f"{side}worn", stretch.channels.get("worn"))) is not None:
            level *= worn[epochs] > 0
        second_g = levels.BRIEF_BESIDE_EPOCH_G if self.weights else levels.STEP_G
        step = brief_step = levels.steps_of(REPLAYED_RMS * moved, second_g)
        if self.weights:
            padded = np.r_[moved[:1].repeat(levels.BLOCKS - 1), moved]
            recent = np.convolve(padded, np.ones(levels.BLOCKS) / levels.BLOCKS, "valid")
            step = levels.steps_of(recent, levels.STEP_G)
        return np.array([level, step, brief_step], dtype=np.int8).repeat(levels.BLOCK_TICKS, axis=1)

    def heard(self, peer: Levels, side: str) -> Levels:
        """The peer's rows as the link delivers them to `side`: zeros while it is silent."""
        link, tick = (
            Direction(self.link, 1 / self.tick_s, int(side == SIDES[0])),
            np.arange(1, peer.shape[1] + 1),
        )
        arrived = link.arrivals(tick * link.schedule(len(tick)))
        age = tick - np.maximum.accumulate(np.where(arrived, tick, 0))
        sent = np.maximum.accumulate(arrived)
        return np.asarray(peer[:, sent - 1] * ((sent > 0) & (age * self.tick_s <= self.peer_timeout_s)))

    def rows(self, side: str, own: Levels, peer: Levels | None) -> Rows:
        peer = np.zeros_like(own) if peer is None else peer
        rows = np.zeros((own.shape[1], len(INPUTS)), dtype=np.int16)
        rows[:, 0], rows[:, 1], rows[:, 2] = own[0], peer[0], peer[1] - own[2]
        if self.machine.evidence:
            rows[:, _WEIGHT] = np.array(self.weights, dtype=np.int8)[own[1] - 1, peer[1] * (peer[0] != 0)]
            rows[:, _LIMIT] = dict(zip(SIDES, self.limits, strict=True)).get(side, max(self.limits))
        return rows


def for_paralysis(machine: AlarmMachine) -> AlarmMachine:
    """Without the rules that epochs cannot make raise a paralysis alarm, which only cost time."""
    rules = tuple(rule for rule in machine.rules if rule.alarm & PARALYSIS_BITS and not rule.events)
    return machine.model_copy(update={"rules": rules or machine.rules})


def paralysis_counts(machines: Mapping[int, AlarmMachine], rows: Rows) -> list[int]:
    """The alarms of each machine, at its limit of evidence. A block's ticks are alike, and play as one."""
    blocks, counts = rows[:: levels.BLOCK_TICKS].copy(), []
    blocks[:, _WEIGHT] *= levels.BLOCK_TICKS
    for limit, machine in machines.items():
        assert machine.evidence
        rules = tuple(_in_blocks(rule, "firings", "grace", "prompt") for rule in for_paralysis(machine).rules)
        changes = {"rules": rules, "evidence": _in_blocks(machine.evidence, "prompt", "repeat")}
        blocks[:, _LIMIT] = limit
        counts.append(len(unanswered(machine.model_copy(update=changes), blocks).of(PARALYSIS_BITS)))
    return counts


def _in_blocks(rule: R, *times: str) -> R:
    ticks = {name: getattr(rule, name) for name in times}
    return rule.model_copy(
        update={name: max(1, round(count / levels.BLOCK_TICKS)) for name, count in ticks.items() if count}
    )


def slowed(machine: AlarmMachine, rows: Rows, factors: Sequence[float]) -> Iterator[AlarmMachine]:
    """With every rule's time scaled by each factor in turn. Meanwhile, so is the limit in `rows`."""
    limit = rows[:, _LIMIT].copy() if machine.evidence else None
    for factor in factors:
        if limit is not None:
            rows[:, _LIMIT] = np.clip(limit * float(factor), LIMITS.low, LIMITS.high)
        rules = (
            rule.model_copy(update={"firings": firings, "prompt": min(rule.prompt, firings // 2)})
            for rule in machine.rules
            for firings in [max(1, round(rule.firings * factor))]
        )
        yield machine.model_copy(update={"rules": tuple(rules)})
    if limit is not None:
        rows[:, _LIMIT] = limit


def unanswered(machine: AlarmMachine, rows: Rows) -> Raised:
    """The tick and the bits of each alarm, and of each prompt's start.

    Nobody answers a prompt, nor a fall, which may then escalate. Any other alarm is acknowledged at once,
    so that it does not hide the next.
    """
    state: State = {}
    ticks, bits, start, shown = [], [], 0, 0
    while start < len(rows):
        if grave := shown & ~PROMPT:
            ahead = rows[start : start + 1].copy()
            ahead[0, _ACKNOWLEDGE] = 1
        else:
            ahead = rows[start : start + 1] if shown else rows[start:]
        results = machine.run(state, ahead, _ANYTHING)
        start += len(results)
        if new := int(results[-1]) & ~(0 if grave else shown):
            ticks.append(start - 1)
            bits.append(new)
        shown = state["shown"] = int(results[-1]) & ~alarm_bit("fall")
    return Raised(np.array(ticks, dtype=np.int64), np.array(bits, dtype=np.int64))
