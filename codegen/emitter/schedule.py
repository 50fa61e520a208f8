"""The order in which nodes run, as nested blocks of nodes that share a clock."""

from __future__ import annotations

from dataclasses import dataclass, field

from codegen.ir.graph import Clock, Graph, Node, encloses


@dataclass
class Block:
    clock: Clock
    items: list[Node | Block] = field(default_factory=list)


def schedule(graph: Graph) -> Block:
    """Each gated block opens as late as it can, so that it rarely has to open twice."""
    waiting = list(graph.nodes)
    done: set[str] = set()

    def is_ready(node: Node) -> bool:
        return all(source in done for source in node.sources)

    def fill(block: Block) -> Block:
        while True:
            for node in waiting:
                if graph.clocks[node.name] == block.clock and is_ready(node):
                    block.items.append(node)
                    done.add(node.name)
            waiting[:] = [node for node in waiting if node.name not in done]
            clocks = (graph.clocks[node.name] for node in waiting if is_ready(node))
            inner = next((clock for clock in clocks if encloses(block.clock, clock)), None)
            if inner is None:
                return block
            block.items.append(fill(Block(inner[: len(block.clock) + 1])))

    return fill(Block(()))
