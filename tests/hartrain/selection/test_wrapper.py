import numpy as np
import pytest

from hartrain.selection.wrapper import Search, _child


def test_the_fitter_of_two_subsets_wins_three_tournaments_in_four():
    random, copying = np.random.default_rng(0), Search(crossover=0, mutation=0)
    children = [_child([(0, 1), (2, 3)], 4, copying, random) for _ in range(400)]
    assert children.count((0, 1)) / 400 == pytest.approx(3 / 4, abs=0.07)
