import numpy as np
import pytest
from hmmlearn.hmm import CategoricalHMM

from codegen.errors import InputError
from codegen.operators.hmm_filter import HmmFilter
from hartrain.features.sensor import Sensor
from hartrain.features.signals import Signals
from hartrain.features.span import Span
from hartrain.models.hmm import SmoothingSettings, train_smoother, viterbi


@pytest.mark.parametrize("seed", range(5))
def test_viterbi_equals_hmmlearn(seed):
    random, model = np.random.default_rng(seed), CategoricalHMM(4)
    model.startprob_ = np.full(4, 0.25)
    model.transmat_ = (random.dirichlet(np.ones(4), 4) + np.eye(4)) / 2
    model.emissionprob_ = random.dirichlet(np.ones(6), 4)
    seen = random.integers(0, 6, 1 + 100 * seed)
    path = viterbi(np.log(model.emissionprob_.T[seen]), model.transmat_)
    np.testing.assert_array_equal(path, model.predict(seen[:, None]))


@pytest.mark.parametrize("lag", [0, 1, 5])
def test_the_filter_is_viterbi_on_the_labels_so_far(lag):
    random = np.random.default_rng(lag)
    transitions, emissions = random.integers(0, 256, (2, 3, 3))
    labels = random.integers(0, 3, 60)
    found = HmmFilter(transitions=transitions.tolist(), emissions=emissions.tolist(), lag=lag).reference(
        {}, labels
    )
    paths = [viterbi(-emissions.T[labels[: t + 1]], np.exp(-transitions)) for t in range(60)]
    assert found.tolist() == [path[max(0, t - lag)] for t, path in enumerate(paths)]


def test_smoothing_removes_stray_labels():
    random, span = np.random.default_rng(0), Span(Signals(Sensor()), 50, 25)
    true = np.repeat(random.integers(0, 4, 100), 20)
    said = np.where(random.random(2000) < 0.2, random.integers(0, 4, 2000), true)
    smoother = train_smoother(
        true[:1000], said[:1000], np.zeros(1000), 4, span, SmoothingSettings(enabled=True, lag_s=3)
    )
    assert smoother.lag == 75
    smoothed = smoother.filter.reference({}, said[1000:])
    assert np.mean(smoothed[3:] != true[1000:-3]) < np.mean(said != true) / 4


def test_smoothing_can_be_off_and_its_lag_is_bounded():
    span, labels = Span(Signals(Sensor()), 50, 25), np.arange(10) % 2
    label = span["acc_x"] > 0
    off = train_smoother(labels, labels, np.zeros(10), 2, span, SmoothingSettings(enabled=False))
    assert off.lower(label) is label and off.lag == 0
    with pytest.raises(InputError, match="at most 64 hops"):
        train_smoother(labels, labels, np.zeros(10), 2, span, SmoothingSettings(enabled=True, lag_s=65))


def trained(true, said, piece):
    span = Span(Signals(Sensor()), 50, 25)
    return train_smoother(
        *map(np.array, (true, said, piece)), 2, span, SmoothingSettings(enabled=True)
    ).filter


def test_the_seam_between_two_pieces_is_no_transition():
    alternating, grouped = [0, 0, 1, 1] * 10, [0] * 20 + [1] * 20
    pieces = np.arange(40) // 2
    assert (
        trained(alternating, alternating, pieces).transitions == trained(grouped, grouped, pieces).transitions
    )


def test_emissions_have_a_row_for_each_true_class():
    """The classifier is always right on class 0, and guesses on class 1."""
    (right, wrong), guesses = trained([0] * 40 + [1] * 40, [0] * 40 + [0, 1] * 20, [0] * 80).emissions
    assert wrong > right + 30 and abs(guesses[0] - guesses[1]) <= 1
