"""Activities, by whichever window, features, classifier and smoothing do best within a budget."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from codegen.emitter import emit_library
from codegen.errors import InputError
from codegen.ir.graph import Graph
from codegen.targets.boards import Board, load_board
from codegen.verification import DoesNotFit, Unavailable, measure
from hartrain._support.presentation import Section
from hartrain._support.progress import log, task
from hartrain.data.recording import Recording
from hartrain.features.catalogue import custom_entries
from hartrain.model import Model
from hartrain.models.auto.budget import Budget
from hartrain.models.auto.explain import explain_search
from hartrain.models.auto.lowering import lower_candidate
from hartrain.models.auto.search import Candidate, Search, SearchSettings
from hartrain.models.auto.windows import Windows, span_of
from hartrain.recipes.base import Fitted, Recipe

_ATTEMPTS = 5
# An emulated machine with room for a model that turns out too large.
_MEASURED_ON = {"atmega328p": "atmega2560"}


class AutoRecipe(Recipe):
    recipe: str = "activity-auto"
    board: str = ""
    budget: Budget = Budget()
    search: SearchSettings = SearchSettings()

    def on(self, board: Board) -> AutoRecipe:
        """With the budget that this board leaves."""
        return self.model_copy(update={"budget": self.budget.on(board, self.sensor.rate_hz)})

    def fit(self, recordings: Sequence[Recording], jobs: int) -> Fitted:
        classes = self.classes_in(recordings)
        budget = self.budget.on(load_board(self.board) if self.board else None, self.sensor.rate_hz)
        own = self.search.model_copy(update={"features": (*self.search.features, *custom_entries()[0])})
        search = Search(own, budget, self.signals, classes, self.seed)
        with task("Searching"):
            candidates, tables = search.run(recordings, jobs)
            chosen, graph = _best_that_fits(candidates, tables, search)
        best_smoothing = {(c.window_s, c.features, c.family): c for c in reversed(candidates)}
        ranked = sorted(best_smoothing.values(), key=lambda candidate: -candidate.accuracy)
        details = {
            "classifier": " with ".join(map(str, chosen.members)),
            "features": list(chosen.features),
            "delay_s": graph.outputs[0].lag / graph.rate_hz,
            "budget": budget.model_dump(),
            "tried": len(candidates),
            "by_subject": tables[chosen.window_s].folds(own.folds)[1],
            "chosen": _row(chosen, search),
            "candidates": [_row(candidate, search) for candidate in ranked],
        }
        return Fitted(graph, classes, details)

    def explain(self, model: Model) -> list[Section]:
        return explain_search(model.details)


def _best_that_fits(
    candidates: Sequence[Candidate], tables: dict[float, Windows], search: Search
) -> tuple[Candidate, Graph]:
    """Where the estimate proves too low, the budget shrinks by as much, and the best is cut down to that."""
    budget, room, classes = search.budget, search.budget, len(search.classes)
    for _ in range(_ATTEMPTS):
        resized = (c if room.holds(c.size(classes)) else c.within(room, classes) for c in candidates)
        if (chosen := next((candidate for candidate in resized if candidate.members), None)) is None:
            break
        graph = lower_candidate(chosen, tables[chosen.window_s], search)
        try:
            over = budget.shortfall(measure(emit_library(graph), _MEASURED_ON.get(budget.core, budget.core)))
        except DoesNotFit:
            over = {"flash_bytes": room.flash_bytes // 4, "ram_bytes": room.ram_bytes // 4}
        except Unavailable as error:
            log.warning("the model's size is an estimate, as it could not be measured: %s", error)
            return chosen, graph
        if not over:
            return chosen, graph
        estimated = budget.use(chosen.size(classes))
        room = room.model_copy(
            update={
                key: max(estimated[key] - excess, estimated[key] * 2 // 3) for key, excess in over.items()
            }
        )
    raise InputError("no candidate fits the budget once it is compiled: raise the budget")


def _row(candidate: Candidate, search: Search) -> dict[str, Any]:
    size, span = candidate.size(len(search.classes)), span_of(search.new_signals(), candidate.window_s)
    rate, use = span.signals.sensor.rate_hz, search.budget.use(size)
    return {
        "family": candidate.family,
        "window_s": span.length / rate,
        "smoothing_s": round(candidate.hops * span.hop / rate, 3) if candidate.hops > 1 else 0,
        "features": len(candidate.features),
        "flash_bytes": use["flash_bytes"],
        "ram_bytes": use["ram_bytes"],
        "time": search.budget.time(size, span.hop),
        "accuracy": round(candidate.accuracy, 4),
    }
