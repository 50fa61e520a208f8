"""Chooses how a recording is played: on one device, or on one for each wrist."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from codegen.errors import InputError
from codegen.ir.model_file import ModelFile
from hartrain._support.settings import Settings, changed
from hartrain.data.channels import SIDES, split_side
from hartrain.data.recording import Recording
from hartrain.data.resample import resample
from hartrain.data.wrists import sides_in
from hartrain.features.quantization import required_channels
from hartrain.runtime.pair import LinkedPair, SeparateDevices
from hartrain.runtime.peer_link import Link
from hartrain.runtime.player import OneDevice, Player, Trace

M = TypeVar("M", bound=ModelFile)


class _Playback(Settings):
    link: Link = Link()


def player_for(model: ModelFile, channels: Collection[str]) -> Player:
    """A freshly reset player for a recording with these channels."""
    sides, needed = sides_in(channels), required_channels(model.graph)
    if not sides or all(name in channels for name in needed) or any(split_side(name)[0] for name in needed):
        return OneDevice(model.graph)
    if len(sides) == len(SIDES) and LinkedPair.suits(model.graph):
        return LinkedPair(model.graph, _playback_of(model).link)
    return SeparateDevices(model.graph, sides)


def play(model: ModelFile, recording: Recording) -> Iterator[Trace]:
    """A trace for each device and each stretch between gaps."""
    for piece in resample(recording, model.graph.rate_hz):
        yield from player_for(model, piece.channels).feed(piece)


def with_link(model: M, changes: Mapping[str, Any]) -> M:
    """The model, to be played with the `link` table of these `--set` changes. Other keys are ignored."""
    if "link" not in changes:
        return model
    if not LinkedPair.suits(model.graph):
        raise InputError("--set link: this model has no link between two wrists")
    playback = changed(_playback_of(model), {"link": changes["link"]}, "--set")
    return replace(model, recipe=model.recipe | playback.model_dump(mode="json"))


def _playback_of(model: ModelFile) -> _Playback:
    return changed(_Playback(), {"link": model.recipe.get("link", {})}, "the model's recipe")
