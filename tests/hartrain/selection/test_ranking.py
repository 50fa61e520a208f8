import numpy as np
import pytest

from hartrain.selection.ranking import best_first, forest_importances, relieff_weights, subject_folds, sweep


@pytest.mark.parametrize("weigh", [forest_importances, relieff_weights])
def test_rankings_find_two_features_that_matter_only_together(weigh):
    values = np.random.default_rng(0).uniform(-1, 1, (600, 6)) * [1, 1000, 1, 0, 0.001, 1]
    labels = ((values[:, 1] > 0) ^ (values[:, 4] > 0)).astype(int)
    weights = weigh(values, labels, seed=0)
    assert set(best_first(weights)[:2]) == {1, 4}
    assert weights[3] == 0


def test_relieff_on_an_example_worked_by_hand():
    values = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    assert relieff_weights(values, np.array([0, 0, 1, 1]), seed=0, neighbours=1).tolist() == [1, -1]


def test_folds_share_no_subject_and_spread_the_rare_class():
    subjects = np.repeat(list("abcdefghi"), 10)
    labels = (np.isin(subjects, list("adg")) & (np.arange(90) % 10 < 2)).astype(int)
    folds = subject_folds(labels, subjects, 3)
    assert sorted(np.concatenate([test for _, test in folds])) == list(range(90))
    for train, test in folds:
        assert not set(subjects[train]) & set(subjects[test])
        assert labels[test].sum() == 2


def test_one_subject_is_cut_into_stretches_not_shuffled():
    folds = subject_folds(np.repeat([0, 1], 4), np.full(8, "a"), 2)
    assert [test.tolist() for _, test in folds] == [[0, 1, 4, 5], [2, 3, 6, 7]]


def test_the_sweep_keeps_the_fewest_features_that_are_as_good_as_any():
    result = sweep([7, 3, 5, 1], lambda columns: [0.5, 0.899, 0.9, 0.8][len(columns) - 1])
    assert result.columns == [7, 3]
    assert list(result.scores) == [1, 2, 3, 4]
