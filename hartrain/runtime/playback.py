"""Chooses how a recording is played: on one device, or on one for each wrist."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import Any, TypeVar

import numpy as np

from codegen.errors import InputError
from codegen.ir.graph import Graph
from codegen.ir.model_file import ModelFile
from codegen.ir.passes import optimise
from codegen.ir.reference import narrowed
from codegen.operators.base import Array
from codegen.operators.sources import Constant
from hartrain._support.progress import log
from hartrain._support.settings import Settings, changed
from hartrain.data.channels import SIDES, split_side
from hartrain.data.epochs import is_epochs, replay
from hartrain.data.recording import Recording, concatenate
from hartrain.data.resample import resample
from hartrain.data.wrists import one_wrist, sides_in
from hartrain.features.quantization import required_channels
from hartrain.runtime.pair import LinkedPair, SeparateDevices
from hartrain.runtime.peer_link import Link
from hartrain.runtime.player import CHUNK_SAMPLES, OneDevice, Player, Trace

M = TypeVar("M", bound=ModelFile)


class _Playback(Settings):
    link: Link = Link()


def player_for(model: ModelFile, channels: Collection[str]) -> Player:
    """A freshly reset player for a recording with these channels."""
    sides, needed = sides_in(channels), required_channels(model.graph)
    if not sides or all(name in channels for name in needed) or any(split_side(name)[0] for name in needed):
        return OneDevice(model.graph)
    if len(sides) == len(SIDES) and LinkedPair.suits(model.graph):
        return LinkedPair(model.graph, link_of(model))
    return SeparateDevices(model.graph, sides)


def play(model: ModelFile, recording: Recording) -> Iterator[Trace]:
    """A trace for each device and each stretch between gaps."""
    for piece in resample(recording, model.graph.rate_hz):
        yield from player_for(model, piece.channels).feed(piece)


def play_stretch(model: ModelFile, piece: Recording) -> list[Trace]:
    """A trace for each device, from even samples without a gap. Days are kept in the narrowest integers."""
    player = player_for(model, piece.channels)
    if len(piece) <= CHUNK_SAMPLES:
        return player.feed(piece)
    fed = [
        [
            (trace.prefix, narrowed(trace.inputs), narrowed(trace.outputs))
            for trace in player.feed(piece[start : start + CHUNK_SAMPLES])
        ]
        for start in range(0, len(piece), CHUNK_SAMPLES)
    ]
    return [
        Trace(one_wrist(piece, sides[0]) if sides[0] else piece, _joined(inputs), _joined(outputs), sides[0])
        for sides, inputs, outputs in (zip(*device, strict=True) for device in zip(*fed, strict=True))
    ]


def _joined(chunks: Sequence[Mapping[str, Array]]) -> dict[str, Array]:
    return {name: np.concatenate([chunk[name] for chunk in chunks]) for name in chunks[0]}


def is_replayed(model: ModelFile, recording: Recording) -> bool:
    return is_epochs(recording) and LinkedPair.suits(model.graph)


def announce_replays(recordings: Sequence[Recording]) -> None:
    log.info(
        "%s: a replay of epochs. Its samples are made up, so activities mean nothing and there are no falls",
        recordings[0].source + (f" and {len(recordings) - 1} more" if recordings[1:] else ""),
    )


def replaying(model: M, chunks: Iterable[Recording]) -> tuple[M, Iterator[Recording]]:
    """Raw chunks as they are. Epochs become made-up samples, for a bracelet without its fall detector."""
    rest = iter(chunks)
    first = list(islice(rest, 1))
    if not first or not is_replayed(model, first[0]):
        return model, chain(first, rest)
    announce_replays(first)
    falls = {"possible_fall", *(output.node for output in model.graph.outputs if output.name == "fall")}
    nodes = (
        replace(node, op=Constant(value=0), inputs=()) if node.name in falls else node
        for node in model.graph.nodes
    )
    graph = optimise(Graph(model.graph.rate_hz, tuple(nodes), model.graph.outputs))
    return replace(model, graph=graph), replay(concatenate([*first, *rest]), graph.rate_hz)


def with_link(model: M, changes: Mapping[str, Any]) -> M:
    """The model, to be played with the `link` table of these `--set` changes. Other keys are ignored."""
    if "link" not in changes:
        return model
    if not LinkedPair.suits(model.graph):
        raise InputError("--set link: this model has no link between two wrists")
    playback = changed(_playback_of(model), {"link": changes["link"]}, "--set")
    return replace(model, recipe=model.recipe | playback.model_dump(mode="json"))


def link_of(model: ModelFile) -> Link:
    return _playback_of(model).link


def _playback_of(model: ModelFile) -> _Playback:
    return changed(_Playback(), {"link": model.recipe.get("link", {})}, "the model's recipe")
