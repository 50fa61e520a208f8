"""The Michigan search: each individual is one weighted rule, and rules are added one at a time."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from deap import tools

from codegen.errors import InputError
from codegen.operators.base import Array
from codegen.operators.fuzzy_machine import FULL, LABEL_SETS, BoostedMachine, FuzzyLabels, WeightedRule
from hartrain._support.progress import track
from hartrain.data.recording import Floats
from hartrain.models.gffsm.examples import Examples
from hartrain.models.gffsm.pittsburgh import Individual, chance, seeded_deap
from hartrain.models.gffsm.settings import Boosting

_DAMPING = 0.75
_REFITS = 4
_ROWS = 6000
# How often the machine is taken to be in the right state already. More makes it slower to leave one.
_TRUST = (0.6, 0.8, 0.9, 0.97)
_DRAWS = 3  # searches in a row that may fail to find a helpful rule


def boost(
    examples: Examples,
    labels: FuzzyLabels,
    states: tuple[str, ...],
    transitions: Sequence[tuple[int, int]],
    settings: Boosting,
    seed: int,
) -> BoostedMachine:
    """Grows a rule base for each level of trust, and keeps the one whose machine errs least."""
    changes = [(source, target) for source, target in transitions if source != target]
    rows = np.random.default_rng(seed).choice(np.flatnonzero(examples.scored), _ROWS)
    initial = int(examples.targets.sum(axis=0).argmax())
    matches, shares = _matches(labels, examples.sequence(rows)), examples.targets[rows] / FULL
    with seeded_deap(seed):
        bases = [
            _grow(_OneStep(matches, shares, trust), changes, settings) for trust in track(_TRUST, "Boosting")
        ]
    machines = [
        BoostedMachine(states=states, rules=tuple(rules), initial=initial) for rules in bases if rules
    ]
    if not machines:
        raise InputError("no rule tells these classes apart; try other features, or the Pittsburgh style")
    return min(machines, key=lambda machine: _error(machine, labels, examples))


class _OneStep:
    """The error of one step from every state on every example.

    A half-built machine is trapped wherever it goes, so running it would say nothing about a new rule.
    """

    def __init__(self, matches: Array, shares: Floats, trust: float) -> None:
        self.inputs = matches.shape[1] // LABEL_SETS
        self._matches, self._shares = matches, shares
        self._presence = trust * shares + (1 - trust) * (1 - shares) / (shares.shape[1] - 1)

    def error(self, rules: Sequence[WeightedRule], source: int) -> float:
        leaving = [rule for rule in rules if rule.source == source]
        following = np.array([source, *(rule.target for rule in leaving)])[self._winners(leaving)]
        return float(self._presence[:, source] @ (1 - self._shares[np.arange(len(following)), following]))

    def refitted(self, rules: Sequence[WeightedRule], source: int) -> list[WeightedRule]:
        """Damped least squares: where a rule wins, weight times match should be its target's share."""
        leaving = [rule for rule in rules if rule.source == source]
        for _ in range(_REFITS):
            winners = self._winners(leaving)
            for index, rule in enumerate(leaving):
                match = self._match(rule) / FULL
                weighted = match * (winners == index + 1) * self._presence[:, source]
                if weighted.any():
                    fit = FULL * (weighted @ self._shares[:, rule.target]) / (weighted @ match)
                    weight = round(_DAMPING * fit + (1 - _DAMPING) * rule.weight)
                    leaving[index] = rule.model_copy(update={"weight": min(max(weight, 1), FULL)})
        return [*(rule for rule in rules if rule.source != source), *leaving]

    def _match(self, rule: WeightedRule) -> Array:
        return np.asarray(self._matches[:, rule.columns()[2:-1]].min(axis=1))

    def _winners(self, leaving: Sequence[WeightedRule]) -> Array:
        """For each example: 0 to stay, or 1 + the index of the winning rule."""
        strengths = [np.zeros(len(self._matches)), *(self._match(rule) * rule.weight for rule in leaving)]
        return np.asarray(np.argmax(strengths, axis=0))


def _grow(step: _OneStep, changes: Sequence[tuple[int, int]], settings: Boosting) -> list[WeightedRule]:
    rules: list[WeightedRule] = []
    failures = 0
    while len(rules) < (settings.rules or len(changes)) and failures < _DRAWS:
        gain, grown = _best_addition(step, rules, changes, settings)
        rules, failures = (grown, 0) if gain > 0 else (rules, failures + 1)
    return sorted(rules, key=lambda rule: (rule.source, rule.target))


def _best_addition(
    step: _OneStep, rules: list[WeightedRule], changes: Sequence[tuple[int, int]], settings: Boosting
) -> tuple[float, list[WeightedRule]]:
    """A GA over one rule: its first gene picks the change of state, and the others its sets of labels."""
    lows, highs = [0] + [1] * step.inputs, [len(changes) - 1] + [LABEL_SETS - 1] * step.inputs
    before = {source: step.error(rules, source) for source, _ in changes}
    tried: dict[tuple[int, ...], tuple[float, list[WeightedRule]]] = {}

    def judged(genes: Sequence[int]) -> Individual:
        key, (source, target) = tuple(genes), changes[genes[0]]
        if key not in tried:
            rule = WeightedRule(source=source, target=target, labels=key[1:], weight=FULL // 2)
            grown = step.refitted([*rules, rule], source)
            tried[key] = before[source] - step.error(grown, source), grown
        individual = Individual(genes, ())
        individual.fitness.values = (-tried[key][0],)
        return individual

    population = [judged(list(map(chance.randint, lows, highs))) for _ in range(settings.population)]
    for _ in range(settings.generations):
        children = [list(parent.bits) for parent in tools.selTournament(population, len(population) - 1, 2)]
        for first, second in zip(children[::2], children[1::2], strict=False):
            tools.cxUniform(first, second, 0.5)
        mutated = (tools.mutUniformInt(child, lows, highs, settings.mutation)[0] for child in children)
        population = [*tools.selBest(population, 1), *map(judged, mutated)]
    return max(tried.values(), key=lambda outcome: outcome[0])


def _matches(labels: FuzzyLabels, examples: Examples) -> Array:
    return labels.reference({}, *examples.inputs.T.astype(np.int64))


def _error(machine: BoostedMachine, labels: FuzzyLabels, examples: Examples) -> int:
    missed = 0
    for sequence in examples.trimmed().sequences():
        visited = machine.reference({}, _matches(labels, sequence))
        missed += int((FULL - sequence.targets[np.arange(len(visited)), visited])[sequence.scored].sum())
    return missed
