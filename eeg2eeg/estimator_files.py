"""Saving scikit-learn estimators without pickle."""

from __future__ import annotations

import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from eeg2eeg.errors import UserError
from eeg2eeg.files import atomic


def save_estimator(estimator: Any, path: Path) -> None:
    import skops.io

    with atomic(path) as scratch:
        skops.io.dump(estimator, scratch, compression=zipfile.ZIP_DEFLATED)


def types_in(saved: Any) -> list[str]:
    """The types, beyond skops's own safe ones, in a saved estimator's file or in an estimator itself."""
    import skops.io

    if isinstance(saved, Path):
        return skops.io.get_untrusted_types(file=saved)
    return skops.io.get_untrusted_types(data=skops.io.dumps(saved))


def load_estimator(path: Path, trusted: Sequence[str]) -> Any:
    """Load an estimator made of skops's own safe types and the ``trusted`` ones, and of nothing else."""
    import skops.io

    try:
        return skops.io.load(path, trusted=list(trusted))
    except UserError:
        raise
    except Exception as error:  # skops passes on whatever its readers raise
        raise UserError(
            f"{path} is damaged or was not written by eeg2eeg ({error}). Copy the model again."
        ) from error
