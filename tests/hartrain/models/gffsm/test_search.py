"""The fitness, the two searches and the estimator, on made-up sequences."""

import itertools

import numpy as np
import pytest
from sklearn.base import clone

from codegen.operators.fuzzy_machine import FULL, FuzzyLabels, FuzzyMachine, Rule, WeightedRule
from hartrain import GffsmClassifier
from hartrain.models.gffsm import michigan
from hartrain.models.gffsm.examples import Examples
from hartrain.models.gffsm.fitness import Fitness
from hartrain.models.gffsm.pittsburgh import Individual, _offspring, evolve, seeded_deap
from hartrain.models.gffsm.settings import Boosting, Evolution

ALL = list(itertools.product(range(3), repeat=2))


def story(rows=900, seed=0):
    """Three classes that the first two of three noisy inputs tell apart."""
    rng = np.random.default_rng(seed)
    states = np.repeat(rng.integers(0, 3, rows // 30), 30)
    inputs = np.array([[-400, 0, 0], [400, 0, 0], [0, 600, 0]])[states] + rng.normal(0, 90, (rows, 3))
    return Examples(
        inputs.astype(np.int16), FULL * np.eye(3, dtype=np.int16)[states], np.array([0, 100, rows])
    )


def activations(knots, rules, examples):
    machine, labels = FuzzyMachine(states=("a", "b", "c"), rules=rules), FuzzyLabels(knots=knots)
    parts = (labels.reference({}, *part.inputs.T.astype(np.int64)) for part in examples.sequences())
    return np.concatenate([machine.reference({}, matches) for matches in parts])


@pytest.mark.parametrize("transitions", [ALL, [pair for pair in ALL if pair != (0, 2)]])
def test_the_fitness_is_exactly_the_device_machines_error(transitions):
    rng, examples = np.random.default_rng(3), story()
    examples.targets[200:260] = 0
    examples.targets[300:320] = [100, 155, 0]
    knots = np.sort(rng.integers(-700, 700, (70, 3, 4)), axis=2) + np.array([0, 1, 1, 2])
    knots[0, 0] = [-32768, 32000, 32000, 32767]
    bits = (rng.random((70, len(transitions), 3, 3)) < 0.7).astype(np.uint8)
    errors = Fitness(examples, transitions, jobs=2)(knots, bits)
    for own_knots, sets, error in zip(knots.tolist(), (bits @ [1, 2, 4]).tolist(), errors, strict=True):
        rules = [
            Rule(source=a, target=b, labels=s) for (a, b), s in zip(transitions, sets, strict=True) if all(s)
        ]
        active = activations(own_knots, rules, examples)
        assert (active.sum(axis=1) == FULL).all()
        missed = np.abs(active - examples.targets)[examples.scored]
        assert error == missed.sum() / (FULL * missed.size)


def test_evolution_learns_and_does_not_depend_on_the_worker_count():
    evolved = [evolve(story(), ALL, Evolution(generations=30), seed=5, jobs=jobs) for jobs in (1, 3)]
    assert evolved[0] == evolved[1]
    assert evolved[0].errors == sorted(evolved[0].errors, reverse=True)
    unseen = story(seed=1)
    assert (
        np.abs(activations(evolved[0].knots, evolved[0].rules, unseen) - unseen.targets).mean() < 0.03 * FULL
    )


def test_further_starts_keep_the_best_search():
    brief = Evolution(population=8, generations=1, seeded=0)
    gains = [
        evolve(story(), ALL, brief, seed).errors[-1] - evolve(story(), ALL, brief, seed, starts=6).errors[-1]
        for seed in range(4)
    ]
    assert np.mean(gains) > 0.01


def test_a_strided_search_reports_its_error_on_all_rows():
    examples = story()
    evolved = evolve(examples, ALL, Evolution(generations=10), seed=0, stride=3, starts=2)
    missed = np.abs(activations(evolved.knots, evolved.rules, examples) - examples.targets)
    assert evolved.errors[-1] == pytest.approx(missed.mean() / FULL)


def test_evolution_stops_when_it_stops_gaining():
    assert len(evolve(story(), ALL, Evolution(generations=5000, patience=5), seed=0).errors) < 500


def test_the_estimator_gives_labels_and_restarts_on_each_recording():
    seen, unseen, names = story(), story(seed=1), np.array([10, 30, 70])
    estimator = clone(GffsmClassifier(generations=30)).fit(
        seen.inputs, names[seen.states], lengths=[100, 800]
    )
    assert estimator.score(unseen.inputs, names[unseen.states]) > 0.95
    both = estimator.predict_proba(unseen.inputs, lengths=[450, 450])
    np.testing.assert_array_equal(both[450:], estimator.predict_proba(unseen.inputs[450:]))
    np.testing.assert_allclose(both.sum(axis=1), 1)


def test_fitter_individuals_have_more_children():
    population = [Individual([index % 2], []) for index in range(400)]
    for one in population:
        one.fitness.values = (one.bits[0],)
    with seeded_deap(0):
        children = _offspring(population, Evolution(crossover=0, mutation=0))
    assert np.mean([child.bits == [0] for child in children]) == pytest.approx(3 / 4, abs=0.07)


def test_every_rule_that_is_kept_helps():
    examples = story()
    evolved = evolve(examples, ALL, Evolution(generations=3), seed=1)

    def error(rules):
        return np.abs(activations(evolved.knots, rules, examples) - examples.targets).sum()

    for spared in evolved.rules:
        assert error([rule for rule in evolved.rules if rule != spared]) > error(evolved.rules)


def test_boosting_keeps_the_rule_base_that_errs_least(monkeypatch):
    examples, labels = (
        story(),
        FuzzyLabels(knots=[(-300, -100, 100, 300), (-300, -100, 200, 400), (0, 1, 1, 2)]),
    )
    settings = Boosting(population=30, generations=10)
    useless = [WeightedRule(source=0, target=1, labels=(7, 7, 7), weight=FULL)]
    grow, trusts = michigan._grow, itertools.count()
    monkeypatch.setattr(michigan, "_grow", lambda *given: grow(*given) if next(trusts) == 1 else useless)
    machine = michigan.boost(examples, labels, ("a", "b", "c"), ALL, settings, seed=0)
    said = machine.reference({}, labels.reference({}, *examples.inputs.T.astype(np.int64)))
    assert np.mean(said == examples.states) > 0.8
