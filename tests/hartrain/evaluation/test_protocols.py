from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from codegen.errors import InputError
from hartrain.data.labels import Labels
from hartrain.data.recording import Recording
from hartrain.evaluation.protocols import split


def recorded(subjects, labels=None):
    return [
        Recording(
            np.arange(3.0), {"acc_x": np.full(3, float(n))}, Labels.constant(label, 3), subject, f"r{n}"
        )
        for n, (subject, label) in enumerate(zip(subjects, labels or "a" * len(subjects), strict=True))
    ]


@given(
    st.text("abcdef", min_size=2, max_size=20).filter(lambda text: len(set(text)) > 1),
    st.sampled_from(["subjects", "recordings"]),
    st.integers(2, 30),
    st.integers(0, 9),
)
def test_each_recording_is_tested_once_and_never_trained_on_in_that_fold(subjects, protocol, folds, seed):
    result = split(recorded(subjects), protocol, folds, seed)
    assert sorted(index for fold in result.folds for index in fold.test) == list(range(len(subjects)))
    for fold in result.folds:
        assert fold.train and fold.test
        assert sorted(fold.train + fold.test) == list(range(len(subjects)))
        if protocol == "subjects":
            assert not {subjects[i] for i in fold.train} & {subjects[i] for i in fold.test}


def test_5x2_is_five_different_halvings():
    folds = split(recorded("a" * 10), "5x2").folds
    assert Counter(index for fold in folds for index in fold.test) == dict.fromkeys(range(10), 5)
    assert all(first.train == second.test for first, second in zip(folds[::2], folds[1::2], strict=True))
    assert len(set(folds)) > 6


def test_one_run_stays_within_a_subject(caplog):
    folds = split(recorded("aaabbc"), "one-run").folds
    expected = [((0,), (1, 2)), ((1,), (0, 2)), ((2,), (0, 1)), ((3,), (4,)), ((4,), (3,))]
    assert [(fold.train, fold.test) for fold in folds] == expected
    assert "one recording only: c" in caplog.text


@pytest.mark.parametrize("seed", range(5))
def test_a_rare_class_reaches_both_folds(seed):
    labels = "xxxyxxxxyx"
    for fold in split(recorded("a" * 10, labels), folds=2, seed=seed).folds:
        assert "y" in {labels[index] for index in fold.train}


def test_a_copy_under_another_name_is_left_out(caplog):
    recordings = recorded("abc")
    result = split([*recordings, replace(recordings[0], subject="d", source="copy")])
    assert list(result.recordings) == recordings
    assert "copy is a copy of r0" in caplog.text


@pytest.mark.parametrize(
    ("subjects", "protocol", "folds", "message"),
    [
        ("aa", "subjects", None, "leaving subjects out needs at least two"),
        ("a", None, None, "leaving recordings out needs at least two"),
        ("ab", "one-run", None, "a subject with two recordings"),
        ("ab", "5x2", 3, "its own number of folds"),
        ("ab", "random", None, "choose from subjects, recordings, 5x2, one-run"),
        ("ab", None, 1, "at least 2 folds"),
    ],
)
def test_impossible_splits_are_refused(subjects, protocol, folds, message):
    with pytest.raises(InputError, match=message):
        split(recorded(subjects), protocol, folds)
