"""The order in which nodes run: stage by stage, in nested blocks of nodes that share a clock."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from codegen.ir.graph import Clock, Graph, Node
from codegen.operators.base import Elementwise
from codegen.operators.sources import Constant, External
from codegen.operators.stream import Every, Hold
from codegen.operators.vector import Pack, Slice


@dataclass
class Block:
    clock: Clock
    items: list[Node | Block] = field(default_factory=list)


def readers_of(graph: Graph) -> dict[str, list[Node]]:
    """A node is listed once for each of its inputs that reads the value."""
    readers: dict[str, list[Node]] = {node.name: [] for node in graph.nodes}
    for node in graph.nodes:
        for source in node.inputs:
            readers[source].append(node)
    return readers


def stages_of(graph: Graph) -> dict[str, str]:
    """The graph's own stages, but that stray nodes and intermediates join those that they serve."""
    stages: dict[str, str] = {}
    served: dict[str, list[str]] = defaultdict(list)
    for node in reversed(graph.nodes):
        wanted = [stage for stage in served[node.name] if stage]
        is_loose = node.note is None and isinstance(node.op, Elementwise | Pack | Slice)
        moves = wanted and (not node.stage or (is_loose and len(set(wanted)) == 1))
        stages[node.name] = wanted[-1] if moves else node.stage
        for source in node.sources:
            served[source].append(stages[node.name])
    for node in graph.nodes:
        sources = [graph.by_name[name] for name in node.inputs]
        made = [source for source in sources if not isinstance(source.op, External | Constant)]
        is_own = made and isinstance(node.op, Hold) and graph.clocks[made[0].name] == graph.clocks[node.name]
        if is_own or (made and not stages[node.name]):
            stages[node.name] = stages[made[0].name]
    return stages


def schedule(graph: Graph, stages: Mapping[str, str], waits: Callable[[Node], bool]) -> Block:
    """Stages and gates are broken up only where they depend on each other.

    A node that `waits` needs its input to start from. Such nodes are kept together, to start together.
    """
    done: set[str] = set()

    def runnable(nodes: Iterable[Node]) -> list[Node]:
        found: dict[str, Node] = {}
        for node in nodes:
            if all(source in done or source in found for source in node.sources):
                found[node.name] = node
        return list(found.values())

    def fill(clock: Clock, nodes: Sequence[Node]) -> Block:
        """Everything that the nodes read is done, or among them."""
        block, last = Block(clock), ""
        groups: dict[str | Clock, list[Node]] = defaultdict(list)  # by stage, or by inner clock
        for node in sorted(nodes, key=lambda node: not isinstance(node.op, External)):
            inner = graph.clocks[node.name][: len(clock) + 1]
            if inner == clock and not node.inputs and isinstance(node.op, External | Constant | Every):
                block.items.append(node)
                done.add(node.name)
            else:
                groups[stages[node.name] if inner == clock else inner].append(node)
        while groups:
            key, ready = choose(groups, last)
            if isinstance(key, str):
                block.items += _in_reading_order(ready, waits)
                done.update(node.name for node in ready)
            else:
                block.items.append(fill(key, ready))
            last = stages[ready[-1].name]
            groups[key] = [node for node in groups[key] if node.name not in done]
            if not groups[key]:
                del groups[key]
        return block

    def choose(groups: Mapping[str | Clock, list[Node]], last: str) -> tuple[str | Clock, list[Node]]:
        """The first group that can run whole, the last stage's before others. Else part of a stage."""
        partial = []
        for key in sorted(groups, key=lambda key: any(stages[n.name] != last for n in groups[key][:64])):
            if len(ready := runnable(groups[key])) == len(groups[key]):
                return key, ready
            if ready:
                partial.append((key, ready))
        return min(partial, key=lambda choice: not isinstance(choice[0], str))

    return fill((), graph.nodes)


def _in_reading_order(nodes: Sequence[Node], waits: Callable[[Node], bool]) -> list[Node]:
    """Each named value comes straight after the intermediates that make it and nothing else."""
    waiting = {node.name: node for node in nodes}
    uses = Counter(source for node in nodes for source in node.inputs)
    ordered: list[Node] = []
    for root in nodes:
        if root.note is not None or not uses[root.name]:
            cone = _take(root, waiting)
            inside = Counter(source for node in cone for source in node.inputs)
            shared = {node.name for node in cone[:-1] if inside[node.name] < uses[node.name]}
            for node in reversed(cone):
                shared.update(node.inputs if node.name in shared else ())
            ordered += sorted(cone, key=lambda node: node.name not in shared)
    rounds: dict[str, int] = {}
    for node in ordered:
        earlier = [rounds[source] for source in node.inputs if source in rounds]
        rounds[node.name] = max(earlier) + waits(node) if earlier else 0
    return sorted(ordered, key=lambda node: rounds[node.name])


def _take(root: Node, waiting: dict[str, Node]) -> list[Node]:
    """The root after the waiting nodes that it needs, depth first. They wait no longer."""
    stack, taken = [root], []
    while stack:
        if before := [waiting[source] for source in stack[-1].inputs if source in waiting]:
            stack += reversed(before)
        elif waiting.pop((node := stack.pop()).name, None):
            taken.append(node)
    return taken
