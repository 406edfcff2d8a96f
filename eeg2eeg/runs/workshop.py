"""Training each network or estimator once.

A trained part is kept under a digest of everything that it depends on. That is how folds share a
patient's translator, how a killed run resumes, and how runs with one ``cache`` share their work.
"""

from __future__ import annotations

import copy
import hashlib
import json
import shutil
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch
from filelock import FileLock

from eeg2eeg import __version__
from eeg2eeg.data.datamodule import Examples
from eeg2eeg.files import atomic, write_json
from eeg2eeg.inference.storage import load_part, save_part
from eeg2eeg.nn.base import Network
from eeg2eeg.runs import assembly
from eeg2eeg.runs.settings import ModelSettings, Settings, digest, flatten
from eeg2eeg.training.loop import Loop
from eeg2eeg.translators.base import PairedData


@dataclass(frozen=True)
class Workshop:
    settings: Settings
    cache: Path
    tensorboard: Path
    origin: str

    def translator(
        self, name: str, model: ModelSettings, data: PairedData, start: Network | None = None
    ) -> Any:
        """A translator trained on ``data``, or ``start`` tuned on it. ``name`` is its place in TensorBoard."""
        sizes = {"n_scalp": len(data.train[0].electrodes), "n_contacts": len(data.contacts)}

        def train(loop: Loop) -> Network:
            network = copy.deepcopy(start) or assembly.make_network(
                model, "translator", **sizes, n_times=data.windowing.width
            )
            assembly.make_recipe(model, "translator", network, bool(start)).fit(loop, data, bool(start))
            return network

        timelines = [
            [timeline.digest for timeline in part] for part in (data.train, data.validation, data.others)
        ]
        return self._once(name, model, [timelines, data.contacts, asdict(data.windowing)], start, train)

    def classifier(self, name: str, train: Examples, validation: Examples, start: Any = None) -> Any:
        """Likewise a classifier. An estimator cannot be tuned, and is fitted afresh."""
        model = self.settings.classifier
        start = start if isinstance(start, Network) else None

        def fit(loop: Loop) -> Any:
            if model.kind == "estimator":
                more = {"scores": train.score, "intracranial": train.ieeg, "groups": train.patient}
                return assembly.make_estimator(self.settings).fit(
                    train.signal, train.label.astype(int), **more
                )
            _, n_channels, n_times = train.signal.shape
            network = copy.deepcopy(start) or assembly.make_network(
                model, "classifier", n_channels=n_channels, n_times=n_times
            )
            assembly.make_recipe(model, "classifier", network, bool(start)).fit(
                loop, train, validation, bool(start)
            )
            return network

        arrays = [
            value
            for examples in (train, validation)
            for value in vars(examples).values()
            if value is not None
        ]
        return self._once(name, model, [_checksum(arrays), self.settings.preprocess.sfreq], start, fit)

    def _once(
        self, name: str, model: ModelSettings, data: Any, start: Network | None, train: Callable[[Loop], Any]
    ) -> Any:
        settings, trainer = self.settings, self.settings.trainer
        numerics = [
            trainer.max_epochs,
            trainer.precision,
            trainer.processes,
            trainer.cuda,
            trainer.tf32,
            trainer.compile,
        ]
        parent = start and _checksum(value.cpu().numpy() for value in start.state_dict().values())
        key = digest(__version__, settings.seed, numerics, asdict(model), data, parent)
        kept, logs, checkpoints = self.cache / key, self.tensorboard / name, self.cache / f"{key}.checkpoints"
        self.cache.mkdir(parents=True, exist_ok=True)
        with FileLock(self.cache / f"{key}.lock"):
            if not kept.exists():
                if not any(checkpoints.glob("*.ckpt")):
                    shutil.rmtree(logs, ignore_errors=True)  # the curves of an attempt that was killed
                torch.manual_seed(settings.seed)
                label = f"{name} ({self.origin} data)"
                part = train(
                    Loop(
                        trainer,
                        settings.seed,
                        label,
                        checkpoints,
                        logs,
                        self._hyperparameters(model, bool(start)),
                    )
                )
                with atomic(kept) as folder:
                    folder.mkdir()
                    write_json(folder / "part.json", save_part(part, folder, "part"))
                    if logs.exists():
                        shutil.copytree(logs, folder / "logs")
                shutil.rmtree(checkpoints, ignore_errors=True)
            elif (kept / "logs").exists() and not logs.exists():
                shutil.copytree(kept / "logs", logs, dirs_exist_ok=True)
        part = load_part(json.loads((kept / "part.json").read_text(encoding="utf-8")), kept)
        return part.to(trainer.device) if isinstance(part, Network) else part

    def _hyperparameters(self, model: ModelSettings, tuning: bool) -> dict[str, Any]:
        shown = {"model": model.name, "data": self.origin, "seed": self.settings.seed}
        shown |= flatten(model.options | model.training | (model.tuning if tuning else {}))
        return shown | ({"max_epochs": epochs} if (epochs := self.settings.trainer.max_epochs) else {})


def _checksum(arrays: Iterable[np.ndarray]) -> str:
    state = hashlib.sha256()
    for array in arrays:
        state.update(repr(array.shape).encode())
        state.update(np.ascontiguousarray(array).data)
    return state.hexdigest()
