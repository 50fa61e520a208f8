"""The activity and fall pipelines, from samples to answers, and the same models in floats on CMSIS-DSP.

A baseline has the model's own filter design, knots, rules and compressed SVM. `plain` uses CMSIS-DSP as
its examples do. `tuned` also borrows hartrain's short cuts: running sums, and no SVM without an impact.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import training
from measure import Entry
from render import render, svm_context
from scipy.signal import sosfilt_zi

import hartrain
from codegen.emitter import emit_library
from codegen.verification.streams import Stream
from hartrain.features.filters import gravity_design
from hartrain.metrics.classification import class_metrics
from hartrain.metrics.events import event_metrics
from hartrain.runtime.playback import play

BASELINES = {"plain floats": False, "tuned floats": True}


@dataclass(frozen=True)
class Contest:
    entries: list[Entry]  # hartrain's comes first
    output: str
    score: Callable[[np.ndarray], float]  # of that output's values


def activity() -> Contest:
    (model, unseen), recipe = training.activity(), hartrain.load_recipe("activity")
    sensor, machine = recipe.sensor, model.details["gffsm"]
    window, sos = (
        sensor.samples(recipe.gffsm.window_s),
        gravity_design(recipe.gravity.cutoff_hz, sensor.rate_hz),
    )
    knots = np.array([feature["knots"] for feature in machine["features"]]) * sensor.counts_per_g

    def source(tuned: bool) -> str:
        # Running sums are never divided by the window, and CMSIS-DSP's deviation is that of a sample.
        factors = [window, 1, window] if tuned else [np.sqrt(window / (window - 1)), 1, 1]
        starts, ends = (knots * np.c_[factors])[:, 0::2], (knots * np.c_[factors])[:, 1::2]
        return render(
            "activity.c",
            tuned=tuned,
            window=window,
            sections=np.c_[sos[:, :3], -sos[:, 4:]],
            settled=sosfilt_zi(sos),
            ramps=np.stack([starts, 1 / (ends - starts)], axis=2),
            states=len(model.classes),
            rules=[
                [rule["source"], rule["target"], *(8 * i + labels for i, labels in enumerate(rule["labels"]))]
                for rule in machine["rules"]
            ],
        )

    def accuracy(traces) -> float:
        labels_only = replace(model.graph, outputs=model.graph.outputs[:1])
        return _total(class_metrics(labels_only, model.classes, trace) for trace in traces)["accuracy"]

    one_each = {recording.subject: recording for recording in unseen}
    return _contest(model, one_each.values(), source, accuracy)


def fall() -> Contest:
    detector, unseen = training.fall()
    signals = hartrain.load_recipe("fall").signals()
    lowered = detector.lower(signals)
    signals.builder.output("fall", lowered.fall, lag=lowered.lag)
    model = hartrain.Model(signals.builder.finish())

    def f_score(traces) -> float:
        return _total(event_metrics(trace, model.graph.output("fall")) for trace in traces)["f_score"]

    return _contest(model, unseen, _FloatFall(detector, signals.sensor).source, f_score)


def _total(all_metrics) -> dict[str, float]:
    first, *others = all_metrics
    return sum(others, first).summary()


def _contest(model, recordings, source, score) -> Contest:
    """Every entry has the model's first output alone."""
    traces = [trace for recording in recordings for trace in play(model, recording)]
    streams = [Stream(trace.recording.source, trace.inputs) for trace in traces]
    output = model.graph.outputs[0].name
    library = emit_library(replace(model.graph, outputs=model.graph.outputs[:1]))
    entries = [Entry("hartrain", library, streams)]
    for name, tuned in BASELINES.items():
        baseline = replace(library, header=render("pipeline.h", output=output), source=source(tuned))
        entries.append(Entry(name, baseline, streams, boards=("cortex-m4", "cortex-m0")))

    def scored(answers: np.ndarray) -> float:
        parts = np.split(answers.astype(np.int64), np.cumsum([len(stream) for stream in streams])[:-1])
        return score([replace(t, outputs={output: part}) for t, part in zip(traces, parts, strict=True)])

    return Contest(entries, output, scored)


class _FloatFall:
    """Writes each chosen feature in C, and keeps no more history than the features read."""

    def __init__(self, detector, sensor) -> None:
        self.detector, self.sensor, self.histories = detector, sensor, {}
        layout = self.layout = detector.layout
        self.parts = {  # hops, and hops since
            "before": (layout.before, layout.window + layout.after),
            "": (layout.window, layout.after),
            "after": (layout.after, 0),
            "core": (layout.core, layout.hops_after_core),
        }

    def source(self, tuned: bool) -> str:
        settings, classifier, hop = self.detector.settings, self.detector.classifier, self.layout.hop
        scaler, svm = classifier.pipeline[0], classifier.pipeline[-1]
        features = [
            (expression, mean * counts, deviation * counts)
            for (expression, counts), mean, deviation in zip(
                map(self._feature, classifier.features), scaler.mean_, scaler.scale_, strict=True
            )
        ]
        if "steps" in self.histories:
            self.histories = {f"acc_{axis}": 1 for axis in "xyz"} | self.histories
        newest = {f"acc_{axis}": f"s.totals[{index}]" for index, axis in enumerate("xyz")}
        return render(
            "fall.c",
            **svm_context(svm),
            tuned=tuned,
            hop=hop,
            features=features,
            core_peak=self._over("greatest", "peaks", "core"),
            histories=self.histories,
            newest=newest | {"jerk": "s.jerk_total", "peaks": "s.peak", "steps": "step"},
            impact=(self.detector.impact_g * self.sensor.counts_per_g) ** 2,
            confirmations=settings.confirmations,
            rearm=round(self.sensor.samples(settings.rearm_s) / hop),
        )

    def _feature(self, name: str) -> tuple[str, float]:
        """Its C, and the value of that for one physical unit."""
        part = next((part for part in ("before", "after") if name.startswith(part)), "")
        name, hops = name.removeprefix(f"{part}_"), self.parts[part][0]
        a_hop = self.sensor.counts_per_g * self.layout.hop
        if name == "posture_change":
            ratio = self.layout.after / self.layout.before
            changes = (
                f"square({self._over('sum', x, 'after')} - {self._over('sum', x, 'before')} * {ratio}f)"
                for x in ("acc_x", "acc_y", "acc_z")
            )
            return f"sqrtf({' + '.join(changes)})", a_hop * self.layout.after
        if name == "maximum_magnitude":
            return f"sqrtf({self._over('greatest', 'peaks', part)})", self.sensor.counts_per_g
        how, history, counts = {
            "posture_path": ("sum", "steps", a_hop),
            "minimum_hop_jerk": ("least", "jerk", a_hop / self.sensor.rate_hz),
            "mean_jerk": ("sum", "jerk", hops * a_hop / self.sensor.rate_hz),
        }.get(name, ("sum", name.removeprefix("mean_"), hops * a_hop))
        return self._over(how, history, part), counts

    def _over(self, how: str, history: str, part: str) -> str:
        hops, age = self.parts[part]
        self.histories[history] = max(self.histories.get(history, 0), hops + age)
        return f"{how}(END(s.{history}) - {hops + age}, {hops})"
