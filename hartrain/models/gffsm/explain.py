"""A machine for people: its rules as sentences, its memberships and its state diagram."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from codegen.operators.fuzzy_machine import FULL, LABEL_SETS, LABELS, label_words
from hartrain._support.presentation import Plot, Section, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Details = Mapping[str, Any]

# What each set of labels says, given the two points at which neighbouring labels are equally true.
_MEANINGS = {
    1: "below {0}",
    2: "between {0} and {1}",
    3: "below {1}",
    4: "above {1}",
    5: "below {0} or above {1}",
    6: "above {0}",
}


def explain_gffsm(details: Details) -> list[Section]:
    """From `TrainedGffsm.details`."""
    features, states = details["features"], details["states"]
    knots = Table(
        ["input", "unit", "fully low up to", "fully medium from", "to", "fully high from"],
        [[feature["name"], feature["unit"], *feature["knots"]] for feature in features],
    )
    sentences = "\n".join(_sentence(rule, states, features) for rule in details["rules"])
    memberships = Plot(
        "Membership functions", partial(_draw_memberships, features), (9, 2.2 * _rows(features))
    )
    diagram = Plot("The changes of state that have a rule", partial(_draw_states, details), (4.5, 3.6))
    progress = Plot(
        "The best machine's error on its training examples", partial(_draw_errors, details), (4.5, 2.4)
    )
    return [
        Section("Inputs of the fuzzy machine", [knots, memberships]),
        Section("Rules", [sentences, "Each limit is soft: it is the middle of a ramp.", diagram, progress]),
    ]


def _sentence(rule: Details, states: Sequence[str], features: Sequence[Details]) -> str:
    conditions = []
    for feature, chosen in zip(features, rule["labels"], strict=True):
        if chosen != LABEL_SETS - 1:
            limits = (
                f"{np.mean(ramp):.3g} {feature['unit']}".strip()
                for ramp in np.reshape(feature["knots"], (2, 2))
            )
            conditions.append(
                f"{feature['name']} is {label_words(chosen)} ({_MEANINGS[chosen].format(*limits)})"
            )
    source, target = states[rule["source"]], states[rule["target"]]
    action = f"Stay in {source}" if source == target else f"Go from {source} to {target}"
    weight = f", with weight {rule['weight'] / FULL:.2f}" if "weight" in rule else ""
    return f"{action} {'if ' + ' and '.join(conditions) if conditions else 'always'}{weight}."


def _rows(features: Sequence[Details]) -> int:
    return -(-len(features) // 3)


def _draw_memberships(features: Sequence[Details], figure: Figure) -> None:
    shapes = ((1, 1, 0, 0, 0, 0), (0, 0, 1, 1, 0, 0), (0, 0, 0, 0, 1, 1))
    for index, feature in enumerate(features):
        axes, knots = figure.add_subplot(_rows(features), min(3, len(features)), index + 1), feature["knots"]
        margin = 0.2 * (knots[-1] - knots[0])
        x = [knots[0] - margin, *knots, knots[-1] + margin]
        for label, shape in zip(LABELS, shapes, strict=True):
            (line,) = axes.plot(x, shape, label=label)
            axes.fill_between(x, shape, alpha=0.15, color=line.get_color())
        axes.set_xlabel(feature["name"] + (f" ({feature['unit']})" if feature["unit"] else ""))
        axes.set_yticks([0, 1])
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)


def _draw_states(details: Details, figure: Figure) -> None:
    axes, states = figure.add_subplot(), details["states"]
    angles = np.pi / 2 + 2 * np.pi * np.arange(len(states)) / len(states)
    places = [(float(np.cos(angle)), float(np.sin(angle))) for angle in angles]
    box = {"boxstyle": "round,pad=0.7", "facecolor": "#eef3fb", "edgecolor": "#3b5b92"}
    boxes = [
        axes.text(*at, name, ha="center", va="center", bbox=box)
        for at, name in zip(places, states, strict=True)
    ]
    for source, target in sorted({(rule["source"], rule["target"]) for rule in details["rules"]}):
        if source != target:
            ends = {"patchA": boxes[source].get_bbox_patch(), "patchB": boxes[target].get_bbox_patch()}
            arrow = {"arrowstyle": "-|>", "connectionstyle": "arc3,rad=0.15", "color": "#3b5b92", **ends}
            axes.annotate("", places[target], places[source], arrowprops=arrow)
    lowest = min(y for _, y in places)
    axes.set(xlim=(-1.4, 1.4), ylim=(lowest - 0.3, 1.3))
    axes.set_axis_off()


def _draw_errors(details: Details, figure: Figure) -> None:
    axes = figure.add_subplot()
    axes.plot(details["errors"])
    axes.set(xlabel="generation", ylabel="MAE", ylim=(0, None))
