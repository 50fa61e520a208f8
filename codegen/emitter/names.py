"""Names for C variables. A value that the graph leaves unnamed is called after what it is or is for."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence

from codegen.c.text import word
from codegen.ir.graph import Graph, Node
from codegen.operators.sources import Constant
from codegen.ranges import FLAG

_AXES = ("x", "y", "z")
_MIXED = "*"  # made from several axes
_LONGEST_STEM = 26
# Operators whose result is still the quantity that went in, and what to call it where it needs a name.
_SAME_QUANTITY = {
    "add": "{}_offset",
    "clamp": "limited_{}",
    "element": "{}_entry",
    "history": "{}_history",
    "hold": "last_{}",
    "multiply": "scaled_{}",
    "shift_right": "scaled_{}",
    "slice": "{}_part",
    "subtract": "{}_offset",
    "window": "{}_window",
}
_OF_ONE_VALUE = {
    "absolute": "abs_{}",
    "filter": "filtered_{}",
    "previous": "previous_{}",
    "sort": "sorted_{}",
    "square": "{}_squared",
}
_NOUNS = {
    "add": "sum",
    "atan2": "angle",
    "dense": "scores",
    "lookup": "entry",
    "pack": "inputs",
    "rank": "rank",
    "select": "value",
    "spread": "spread",
}
_QUALIFIERS = {"abs", "at", "has", "is", "last", "limited", "not", "previous", "scaled"}
_RELATIONS = {"<": "below", "<=": "within", ">": "above", ">=": "reaches", "==": "is", "!=": "is_not"}


def common_name(names: Sequence[str]) -> str:
    """The words that most share, such as `gravity` for `gravity_x` and `gravity_y`."""
    counts = Counter(part for name in names for part in dict.fromkeys(name.split("_")))
    shared = [part for part, count in counts.items() if 2 * count > len(names) and part not in _AXES]
    return "_".join(part for part in shared if part != "at") if set(shared) - _QUALIFIERS else ""


def node_names(graph: Graph, readers: Mapping[str, Sequence[Node]]) -> dict[str, list[str]]:
    """For each node its best name, and another for a scope in which that is not enough."""
    given = {node.name: name for node in graph.nodes if (name := _given_name(graph, node))}
    served: dict[str, str] = {}
    for node in reversed(graph.nodes):
        purpose = given.get(node.name) or served.setdefault(node.name, "value")
        served.update(dict.fromkeys(node.sources, purpose))
    names: dict[str, list[str]] = {}
    stems: dict[str, str] = {}
    origins: dict[str, str] = {}  # the nearest name that the graph gives, upstream
    axes: dict[str, str] = {}
    for node in graph.nodes:
        sources = [name for name in node.inputs if not isinstance(graph.by_name[name].op, Constant)]
        subject = stems[sources[0]] if sources else ""
        origin = origins[node.name] = origins[sources[0]] if sources else ""
        if name := given.get(node.name):
            names[node.name] = [name, f"{origin}_{name}" if origin and origin != name else name]
            stems[node.name] = origins[node.name] = name
            axes[node.name] = next((part for part in name.split("_")[1:] if part in _AXES), "")
            continue
        found = {axes[source] for source in sources} - {""}
        axes[node.name] = found.pop() if len(found) == 1 else _MIXED * bool(found)
        axis = axes[node.name].strip(_MIXED)
        noun = _noun(graph, node, readers[node.name])
        words = [part for part in served[node.name].split("_") if part not in _AXES] or [served[node.name]]
        by_purpose = "_".join([*words, *([] if noun in words else [noun]), axis]).rstrip("_")
        pattern = _pattern(graph, node, sources, noun) if 0 < len(subject) <= _LONGEST_STEM else None
        names[node.name] = [pattern.format(subject), by_purpose] if pattern else [by_purpose]
        is_same = len(sources) == 1 and node.op.kind in _SAME_QUANTITY
        stems[node.name] = subject if is_same else names[node.name][0]
    return names


def given_names(graph: Graph) -> set[str]:
    return {name for node in graph.nodes if (name := _given_name(graph, node))}


def _given_name(graph: Graph, node: Node) -> str | None:
    """Without the number that only made it unique in the graph. None if the builder made the name up."""
    stem = re.sub(r"_\d+$", "", node.name)
    if node.note is None and stem.endswith(f"_{node.op.noun}"):
        return None
    return word(stem if stem in graph.by_name else node.name)


def _noun(graph: Graph, node: Node, readers: Sequence[Node]) -> str:
    kind, uses = node.op.kind, {reader.op.kind for reader in readers}
    sources = [graph.by_name[name] for name in node.inputs]
    if any(reader.op.kind in ("lookup", "element") and reader.inputs[-1] == node.name for reader in readers):
        return "index"
    if any(reader.op.kind == "divide" and reader.inputs[1] == node.name for reader in readers):
        return "norm" if "square_root" in (kind, *(source.op.kind for source in sources)) else "divisor"
    if kind == "remainder" and "multiply" in uses:
        return "fraction"
    if kind == "subtract" and (sources[1].op.kind, sources[1].inputs) == ("previous", node.inputs[:1]):
        return "change"
    if kind == "accumulate":
        is_count = graph.values[node.inputs[0]].range in FLAG
        return "total" if not is_count else "streak" if node.inputs[0] in sources[1].inputs else "count"
    if kind in ("compare", "minimum", "maximum") and graph.values[node.name].range == FLAG:
        return "condition"
    return _NOUNS.get(kind, node.op.noun)


def _pattern(graph: Graph, node: Node, sources: Sequence[str], noun: str) -> str | None:
    """How to name the node after its first input, if that says enough."""
    kind = node.op.kind
    if (noun in ("index", "fraction") and len(sources) == 1) or noun == "change" or kind == "running_extreme":
        return f"{{}}_{noun}"
    if len(sources) != 1 or noun in ("norm", "divisor") or kind in ("accumulate", "pack", "select"):
        return None
    if kind == "compare" and sources[0] == node.inputs[0]:
        relation, limit = getattr(node.op, "relation", ""), graph.values[node.inputs[1]].range
        if graph.values[sources[0]].range == FLAG and (relation, limit.high) == ("==", 0):
            return "not_{}"
        return f"{{}}_{_RELATIONS[relation]}_{'zero' if limit.magnitude == 0 else 'limit'}"
    return _SAME_QUANTITY.get(kind) or _OF_ONE_VALUE.get(kind) or f"{{}}_{noun}"
