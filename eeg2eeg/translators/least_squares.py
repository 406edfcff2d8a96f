"""Ridge regression from sums that are gathered patient by patient, whose contacts may differ."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import torch
from torch import Tensor


class Moments(NamedTuple):
    """One patient's XᵀX and XᵀY. Leading axes are separate problems; the last of ``cross`` is contacts."""

    contacts: tuple[str, ...]
    gram: Tensor
    cross: Tensor


def by_contacts(contacts: Sequence[str], patients: Sequence[Moments]) -> Iterator[list[str]]:
    """The contacts, in groups that the same patients have."""
    groups: dict[tuple[bool, ...], list[str]] = {}
    for name in contacts:
        groups.setdefault(tuple(name in patient.contacts for patient in patients), []).append(name)
    yield from groups.values()


def summed(patients: Sequence[Moments], names: Sequence[str]) -> tuple[Tensor, Tensor] | None:
    """The sums over the patients who have one group of contacts."""
    own = [patient for patient in patients if names[0] in patient.contacts]
    if not own:
        return None
    crosses = [patient.cross[..., [patient.contacts.index(name) for name in names]] for patient in own]
    return torch.stack([patient.gram for patient in own]).sum(dim=0), torch.stack(crosses).sum(dim=0)


def solve(gram: Tensor, cross: Tensor, penalties: Sequence[float]) -> Tensor:
    """Weights for each penalty, a share of the mean eigenvalue. Directions with no signal get none."""
    values, vectors = torch.linalg.eigh(gram)
    mean = values.mean(dim=-1, keepdim=True)
    gains = torch.stack(
        [torch.where(values > 1e-6 * mean, 1 / (values + penalty * mean), 0.0) for penalty in penalties]
    )
    return vectors @ (gains[..., None] * (vectors.mT @ cross))


def held_out_errors(weights: Tensor, gram: Tensor, cross: Tensor) -> Tensor:
    """``(penalties, contacts)``: the squared error on other sums, less the part that no weight changes."""
    return (weights * (gram @ weights - 2 * cross)).sum(dim=1)
