import itertools
import json

import numpy as np
import pytest
from scipy.stats import entropy
from sklearn.decomposition import PCA
from sklearn.metrics import mutual_info_score
from sklearn.preprocessing import scale
from sklearn.utils.estimator_checks import check_estimator

from codegen.errors import InputError
from hartrain._support.settings import changed
from hartrain.report.page import render_page
from hartrain.selection.filters import InformationFilter, PcaVote
from hartrain.selection.wrapper import Search, search_subsets

LABELS = np.tile(np.arange(3), 400)
RECORDING = np.repeat(np.arange(4), 300)


def noisy(*sizes):
    return np.column_stack(
        [LABELS + np.random.default_rng(n).normal(0, s, 1200) for n, s in enumerate(sizes)]
    )


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize("selector", [InformationFilter(keep=2), PcaVote(keep=2)], ids=repr)
def test_filters_are_scikit_learn_selectors(selector):
    check_estimator(selector)


def test_information_equals_its_definition():
    values = noisy(0.1, 1, 9)
    deciles = values.argsort(axis=0).argsort(axis=0).T // 120
    bits = np.array([mutual_info_score(column, LABELS) for column in deciles]) / np.log(2)
    joint = [entropy(np.bincount(column * 3 + LABELS), base=2) for column in deciles]
    assert InformationFilter(measure="mutual-information").fit(values, LABELS).scores_ == pytest.approx(bits)
    assert InformationFilter().fit(values, LABELS).scores_ == pytest.approx(bits / joint)


def test_icc_is_one_for_the_label_itself_and_zero_for_a_constant():
    rare = np.arange(1200) < 30
    assert InformationFilter().fit(np.c_[rare, ~rare, np.ones(1200)], rare).scores_ == pytest.approx(
        [1, 1, 0]
    )


@pytest.mark.parametrize(("arrangement", "kept"), [("all", [1]), ("5x2", [0, 1]), ("recordings", [0, 1])])
def test_folds_give_the_union_of_their_best(arrangement, kept):
    """The first column is the best in most recordings, but poor in one."""
    values = noisy(0.1, 0.45, 9)
    values[RECORDING == 0, 0] = noisy(1)[RECORDING == 0, 0]
    values[RECORDING == 1, 1] = noisy(0.1)[RECORDING == 1, 0]
    values[RECORDING == 2, 1] = noisy(0.2)[RECORDING == 2, 0]
    selector = InformationFilter(keep=1, arrangement=arrangement).fit(values, LABELS, groups=RECORDING)
    assert list(selector.get_support(indices=True)) == kept


def test_pca_vote_equals_its_definition():
    def ballot(values):
        pca = PCA(0.95, svd_solver="full").fit(scale(values))
        m = pca.n_components_
        return sum(
            (m - p + 1) / m * pca.explained_variance_ratio_[p - 1] * np.abs(pca.components_[p - 1])
            for p in range(1, m + 1)
        )

    values = noisy(0.05, 0.1, 0.5, 3, 9)
    single = np.mean([ballot(values[number == RECORDING]) for number in range(4)], axis=0)
    found = PcaVote().fit(np.c_[values, np.ones(1200)], groups=RECORDING).scores_
    assert found == pytest.approx([*(single + ballot(values)) / 2, 0])


@pytest.mark.parametrize("kind", [InformationFilter, PcaVote])
def test_of_two_equal_columns_a_filter_keeps_the_cheaper(kind):
    values = noisy(0.2, 9)[:, [0, 0, 1]]
    assert kind(keep=1, costs=[0.02, 0.01, 0]).fit(values, LABELS).ranking_ == [1]


def distance(subset):
    return sum(column not in (3, 11, 17) for column in subset) + sum(subset) / 1000


def search(error=distance, penalty=lambda subset: 0, columns=20, seed=0):
    return search_subsets(columns, 3, error, penalty, Search(), identity="test", seed=seed, jobs=1)


@pytest.mark.parametrize("seed", range(4))
def test_the_wrapper_finds_the_best_subset_and_tries_none_twice(seed):
    asked = []
    tried = search(lambda subset: asked.append(subset) or distance(subset), seed=seed)
    assert tried[0][0] == (3, 11, 17)
    assert len(set(asked)) == len(asked) == len(tried) < len(list(itertools.combinations(range(20), 3))) / 3


def test_of_equal_subsets_the_wrapper_takes_the_cheapest():
    assert search(lambda subset: 0.1, lambda subset: -sum(subset), columns=6)[0] == ((3, 4, 5), 0.1)


def test_the_wrapper_copes_with_fewer_columns_than_inputs():
    assert [subset for subset, _ in search(columns=2)] == [(0, 1)]


def test_an_interrupted_search_resumes():
    expected, asked = search(), []

    def error(subset):
        asked.append(subset)
        if len(asked) == 40:
            raise KeyboardInterrupt
        return distance(subset)

    with pytest.raises(KeyboardInterrupt):
        search(error)
    assert search(error) == expected
    assert len(asked) == len(expected) + 1


def selecting(recipe, **selection):
    small = {
        "candidates": ["signal", "T2", "T7"],
        "keep": 6,
        "wrapper": {"population": 4, "generations": 2},
        "trial": {"population": 16, "generations": 4},
    }
    return changed(recipe, {"gffsm": {"features": [], "inputs": 2}, "selection": small | selection}, "")


@pytest.mark.parametrize(
    ("method", "search"), [("icc", "wrapper"), ("pca-vote", "quick"), ("mutual-information", "none")]
)
def test_a_recipe_compiles_only_what_was_selected(recipe, recordings, method, search):
    recipe = selecting(recipe, filter=method, search=search)
    model = recipe.train(recordings[::2])
    found = json.loads(model.to_json())["details"]["selection"]
    assert len(found["ranking"]) == 6 and len(found["chosen"]) == 2
    assert set(found["chosen"]) <= set(found["ranking"]) & set(model.graph.by_name)
    assert "correlation_xy" not in model.graph.by_name
    assert "Feature selection" in render_page("", recipe.explain(model)[:1])


def test_the_wrapper_does_not_depend_on_the_workers(recipe, recordings):
    recipe = selecting(recipe, search="wrapper")
    assert recipe.train(recordings[:1], jobs=2).to_json() == recipe.train(recordings[:1]).to_json()


def test_named_inputs_and_a_selection_are_refused_together(recipe, recordings):
    with pytest.raises(InputError, match=r"nothing for \[selection\] to choose"):
        changed(recipe, {"selection": {"filter": "icc"}}, "").train(recordings)
