"""The reference network on HAPT: accuracy lost to quantization, and cost beside an ONNX-to-C generator.

It needs PyTorch and ONNX Runtime. pip fetches the generator into build/peers, and the trained networks
are kept in build/networks.
"""

import subprocess
import sys
import venv
from dataclasses import replace
from pathlib import Path

import numpy as np
import onnxruntime
import torch
from common import ROOT, data_folder
from results import publish
from torch import nn

import hartrain
from codegen.emitter import emit_library
from codegen.ir.reference import Reference
from codegen.verification.streams import recorded_streams
from hartrain.features.quantization import to_counts
from hartrain.models.onnx.windows import Source, Windows
from hartrain.runtime.streams import input_streams

sys.path.append(str(Path(__file__).with_name("peers")))
from measure import Entry, run
from render import render

CLASSES = ["walk", "stairs_up", "stairs_down", "sit", "stand", "lie"]
RATE_HZ, WINDOW, HOP, FOLDS, EPOCHS = 25, 64, 8, 3, 12
PEER, PEER_VERSION = "emx-onnx-cgen", "1.4.0"
FOLDER = ROOT / "build" / "networks"
BUILDS = {
    "hartrain, streaming": {},
    "hartrain, streaming, 8-bit activations": {"activation_bits": 8},
    "hartrain, whole window": {"stream": False},
}


def train(recordings, path: Path) -> None:
    def block(inputs, outputs, kernel, stride):
        return nn.Sequential(nn.Conv1d(inputs, outputs, kernel, stride), nn.BatchNorm1d(outputs), nn.ReLU())

    X, y, _ = hartrain.device_windows(recordings, rate_hz=RATE_HZ, window=WINDOW, hop=HOP, classes=CLASSES)
    X, y = torch.from_numpy(X), torch.from_numpy(y)
    torch.manual_seed(0)
    head = nn.AdaptiveAvgPool1d(1), nn.Flatten(), nn.Linear(32, len(CLASSES))
    net = nn.Sequential(block(3, 16, 5, 1), block(16, 16, 5, 2), block(16, 32, 3, 2), *head)
    optimizer = torch.optim.Adam(net.parameters(), 0.003)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, EPOCHS)
    for _ in range(EPOCHS):
        for batch in torch.randperm(len(X)).split(128):
            optimizer.zero_grad()
            nn.functional.cross_entropy(net(X[batch]), y[batch]).backward()
            optimizer.step()
        schedule.step()
    torch.onnx.export(net.eval(), (X[:1],), path, input_names=["x"], external_data=False, verbose=False)


def answers(path: Path, models: dict, recordings) -> dict[str, np.ndarray]:
    """For each labelled window: its class, and what the float network and each model say."""
    windows = Windows.of(Source.of(RATE_HZ), recordings, WINDOW, HOP)
    windows = windows[windows.labels(CLASSES) >= 0]
    session, x = onnxruntime.InferenceSession(path), windows.values.swapaxes(1, 2).astype(np.float32)
    found = {"truth": windows.labels(CLASSES)}
    found["float"] = np.array([session.run(None, {"x": each[None]})[0].argmax() for each in x])
    for name, model in models.items():
        runs = [Reference(model.graph).run(to_counts(model.graph, piece)) for piece in windows.table.pieces]
        found[name] = np.concatenate([outputs["activity"] for outputs in runs])[windows.ends]
    return found


def peer_source(path: Path) -> str:
    home = ROOT / "build" / "peers" / f"{PEER}-{PEER_VERSION}"
    if not (home / "bin" / PEER).exists():
        venv.create(home, with_pip=True)
        subprocess.run([home / "bin" / "pip", "install", "--quiet", f"{PEER}=={PEER_VERSION}"], check=True)
    command = [home / "bin" / PEER, "compile", path, FOLDER / "peer.c", "--model-name", "network"]
    command += ["--large-temp-threshold", "65536"]  # or it would call malloc
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    generated = (FOLDER / "peer.c").read_text()
    return render("network.c", generated=generated, window=WINDOW, hop=HOP, classes=len(CLASSES))


def costs(path: Path, models: dict, recording) -> list[list]:
    model = next(iter(models.values()))
    stream = recorded_streams(model.graph, input_streams(model, [recording]))[0].first(50 * HOP)
    entries = [Entry(name, emit_library(each.graph), [stream]) for name, each in models.items()]
    peer = replace(entries[0].library, source=peer_source(path))
    rows, expected = [], Reference(model.graph).run(stream.inputs)["activity"][WINDOW:]
    for entry in (*entries, Entry(f"{PEER} {PEER_VERSION}, floats", peer, [stream])):
        m4, m0, avr = (run(entry, board) for board in ("cortex-m4", "cortex-m0", "atmega328p"))
        assert np.mean(m4.outputs["activity"][WINDOW:] == expected) > 0.9, f"{entry.name} answers otherwise"
        a_hop = [round(HOP * each.costs.mean) if each else "does not fit" for each in (m4, m0, avr)]
        rows.append([entry.name, *a_hop, m4.costs.flash_bytes, m4.costs.ram_bytes + m4.costs.stack_bytes])
    return rows


def main() -> None:
    torch.set_num_threads(1)
    FOLDER.mkdir(parents=True, exist_ok=True)
    recordings, folds = hartrain.load_recordings(data_folder("hapt")), []
    subjects = sorted({recording.subject for recording in recordings})
    for fold in range(FOLDS):
        unseen = [each for each in recordings if each.subject in subjects[fold::FOLDS]]
        seen = [each for each in recordings if each not in unseen]
        if not (path := FOLDER / f"fold-{fold}.onnx").exists():
            train(seen, path)
        models = {
            name: hartrain.from_onnx(path, seen, rate_hz=RATE_HZ, hop=HOP, classes=CLASSES, **options)
            for name, options in BUILDS.items()
        }
        folds.append(answers(path, models, unseen))
    said = {name: np.concatenate([fold[name] for fold in folds]) for name in folds[0]}
    publish(
        "A convolutional network's accuracy after quantization",
        ["Build", "Accuracy (%)", "Agreement with floats (%)"],
        [
            [
                "ONNX Runtime, floats" if name == "float" else name,
                *(f"{100 * np.mean(said[name] == said[other]):.2f}" for other in ("truth", "float")),
            ]
            for name in ("float", *BUILDS)
        ],
        f"The manual's network, trained in PyTorch on HAPT in {FOLDS} folds by subject, and scored on "
        f"{len(said['truth']):,} windows of subjects that neither training nor quantization saw.",
    )
    publish(
        "A convolutional network's cost a hop",
        [
            "Build",
            "Cortex-M4F instructions",
            "Cortex-M0 instructions",
            "ATmega328P cycles",
            "Flash (B)",
            "RAM (B)",
        ],
        costs(path, models, unseen[0]),
        f"A window of {WINDOW} samples every {HOP}, on emulated cores with the same compiler and flags; "
        "the peer uses the Cortex-M4's floating-point unit. Flash and RAM (with stack) are that core's.",
    )


if __name__ == "__main__":
    main()
