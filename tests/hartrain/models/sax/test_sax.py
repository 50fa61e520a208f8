from itertools import product

import numpy as np
import pytest
from pydantic import ValidationError
from saxpy.alphabet import cuts_for_asize
from saxpy.paa import paa
from saxpy.sax import is_mindist_zero, ts_to_string

from codegen.builder import Builder
from codegen.errors import GraphError, InputError
from codegen.ir.reference import Reference
from codegen.operators.sax_matcher import FULL, SaxMatcher
from codegen.ranges import Range
from hartrain.data.labels import Labels
from hartrain.data.recording import Recording
from hartrain.data.simulation import simulate
from hartrain.models.sax.words import distance_cells, segment_means, symbol_of
from hartrain.recipes.loader import load_recipe
from hartrain.runtime.playback import play
from tests.support import EMULATED, assert_bit_exact


def spelt(symbols):
    return "".join(chr(ord("a") + symbol) for symbol in symbols)


def similarities(words, patterns, reach):
    cells = distance_cells(6, len(patterns[0]), reach)
    matcher = SaxMatcher(cells=cells, patterns=patterns, owners=[0] * len(patterns), classes=["any"])
    return matcher.similarities(np.array(words))


def shaken(label, size_g, upright=True, seconds=40, envelope=1.0):
    time = np.arange(seconds * 25) / 25
    turning = size_g * envelope * np.exp(2j * np.pi * 2 * time)
    x, z = (1.0, 0.0) if upright else (0.0, 1.0)
    channels = {"acc_x": np.full(len(time), x), "acc_y": turning.real, "acc_z": z + turning.imag}
    return Recording(time, channels, Labels.constant(label, len(time)))


def answers(model, recording):
    [trace] = play(model, recording)
    return {model.graph.output("activity").labels[index] for index in trace.outputs["activity"][250:]}


@pytest.mark.parametrize("symbols", [3, 6, 10])
def test_words_equal_saxpy(symbols):
    counts = np.repeat(np.random.default_rng(symbols).normal(300, 200, 400), 12)
    counts = np.rint(counts + np.random.default_rng(0).normal(0, 50, len(counts))).clip(-1024, 1023)
    builder = Builder(25)
    segment = segment_means(builder.input("x", Range(-1024, 1023)), 12)
    mean, deviation = (builder.constant(12 * value).with_scale(segment.scale) for value in (300, 200))
    builder.output("symbol", symbol_of(segment, mean, deviation, symbols))
    ours = Reference(builder.finish()).run({"x": counts})["symbol"][11::12]

    means, cuts = paa((counts - 300) / 200, 400), cuts_for_asize(symbols)
    clear = np.abs(means[:, None] - cuts).min(axis=1) > 2**-11  # our breakpoints are rounded by that
    assert clear.mean() > 0.98
    assert spelt(ours[clear]) == ts_to_string(means[clear], cuts)


def test_similarity_falls_linearly_with_mindist():
    words, cuts = list(product(range(6), repeat=3)), cuts_for_asize(6)
    found = similarities(words, words, reach=1.2)
    for (row, first), (column, second) in product(enumerate(words), repeat=2):
        gaps = [
            cuts[max(a, b)] - cuts[min(a, b) + 1]
            for a, b in zip(first, second, strict=True)
            if abs(a - b) > 1
        ]
        mindist_a_sample = (sum(gap**2 for gap in gaps) / 3) ** 0.5
        assert abs(found[row, column] - FULL * max(0, 1 - mindist_a_sample / 1.2)) <= 1
        assert (found[row, column] == FULL) == bool(is_mindist_zero(spelt(first), spelt(second)))


def test_mindist_never_exceeds_the_distance_between_the_signals():
    signals = np.random.default_rng(1).normal(size=(60, 4)).repeat(5, axis=1)
    words = [
        [ord(letter) - ord("a") for letter in ts_to_string(paa(x, 4), cuts_for_asize(6))] for x in signals
    ]
    mindist = (1 - similarities(words, words, reach=2) / FULL) * 2 * np.sqrt(20)
    assert mindist.max() > 5
    assert (mindist <= np.linalg.norm(signals[:, None] - signals, axis=2)).all()


@pytest.mark.parametrize(
    "change", [{"patterns": [[0, 9]]}, {"patterns": [[0], [0, 1]]}, {"owners": [1]}, {"cells": [[0], [0, 1]]}]
)
def test_a_matcher_that_would_read_outside_its_tables_is_refused(change):
    sound = {"cells": [[0, 1], [1, 0]], "patterns": [[0, 1]], "owners": [0], "classes": ["a"]}
    with pytest.raises(ValidationError):
        SaxMatcher(**sound | change)
    builder = Builder(25)
    with pytest.raises(GraphError, match="alphabet"):
        builder.apply(SaxMatcher(**sound), builder.input("x", Range(0, 2)).window(2))


def test_a_word_near_no_pattern_is_unknown():
    model = load_recipe("activity-sax", {"sax": {"reach": 0.4}}).train(
        [shaken("rest", 0), shaken("walk", 0.3)]
    )
    assert answers(model, shaken("", 0.01)) == {"rest"}
    assert answers(model, shaken("", 0.33)) == {"walk"}
    assert answers(model, shaken("", 0.5, envelope=np.arange(1000) // 24 % 2)) == {"unknown"}


def test_a_class_ignores_a_word_that_it_does_not_need():
    recordings = [shaken("sit", 0, upright=False), shaken("stand", 0), shaken("walk", 0.3)]
    model = load_recipe("activity-sax").train(recordings)
    assert [answers(model, one) for one in recordings] == [{"sit"}, {"stand"}, {"walk"}]
    assert answers(model, shaken("", 0.3, upright=False)) == {"walk"}

    without_sitting = load_recipe("activity-sax").train(recordings[1:])
    assert not any("gravity_x_" in node.name for node in without_sitting.graph.calibration)


def test_a_class_too_brief_for_a_word_is_named():
    with pytest.raises(InputError, match="too few samples are labelled 'walk'"):
        load_recipe("activity-sax").train([shaken("rest", 0), shaken("walk", 0.3)[:5]])


def test_the_recipe_scores_unseen_people_and_is_bit_exact():
    recordings = simulate("activity", subjects=5, runs=1)
    recipe = load_recipe("activity-sax")
    model = recipe.train(recordings[:4])
    assert len(model.details["sax"]["patterns"]) <= recipe.sax.patterns
    figures = recipe.score(model, recordings[4])["activity"].summary()
    assert figures["accuracy"] > 0.85
    assert figures["mae"] < 0.12
    assert model.to_json() == recipe.train(recordings[:4], jobs=2).to_json()
    assert_bit_exact(model.graph, next(play(model, recordings[4])).inputs, ("host", *EMULATED))
