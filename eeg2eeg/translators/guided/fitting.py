"""Fitting the guide in closed form: first its matched filter, then its linear estimate."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional as F

from eeg2eeg.data.timeline import Timeline
from eeg2eeg.nn.guide import LAGS, REACH, Generator, Guide, MatchedFilter
from eeg2eeg.translators.guided.sources import Sources, Stretch, find_sources, stretches
from eeg2eeg.translators.least_squares import Moments, by_contacts, held_out_errors, solve, summed

PENALTIES = (1e-4, 1e-3, 1e-2, 0.1, 0.3, 1.0)
"""Shares of the mean eigenvalue. Validation error picks one."""
ENOUGH_MARKS = 50
"""With fewer, topographies are too unsure for any correlation to be given up in favour of discharges."""
ENHANCEMENT = 2.0
"""The size of what the matched filter adds to the scalp, whose own size is one."""


class Patient(NamedTuple):
    """A timeline as the guide sees it."""

    timeline: Timeline
    stretches: list[Stretch]
    sources: Sources | None
    columns: list[int]
    """Where the patient's contacts lie among the network's."""


@torch.no_grad()
def fit_guide(
    network: Generator,
    train: Sequence[Timeline],
    validation: Sequence[Timeline],
    contacts: Sequence[str],
    discharge_share: float,
    importance: Tensor | None = None,
) -> tuple[list[Patient], list[Patient]]:
    """Fit ``network.guide``, and return the training and the validation timelines as it sees them.

    The linear estimate weighs discharges as if ``discharge_share`` of the windows held one, and never less
    than they weigh anyway. ``importance`` is each contact's say in the choice of its penalty.
    """
    guide = network.guide
    assert guide is not None
    store_covariance(guide, train, float(network.input_scale))
    training, validating = seen(network, train, contacts), seen(network, validation, contacts, separate=False)
    _fit_matched_filter(guide, training)
    importance = torch.ones(len(contacts)) if importance is None else importance
    _fit_linear_estimate(guide, training, validating, contacts, discharge_share / network.n_times, importance)
    return training, validating


@torch.no_grad()
def seen(
    network: Generator, timelines: Sequence[Timeline], contacts: Sequence[str], *, separate: bool = True
) -> list[Patient]:
    """One patient for each set of working contacts. ``separate`` finds the sources of its discharges."""
    assert network.guide is not None
    bands, scales, patients = (
        network.guide.bands,
        (float(network.input_scale), float(network.output_scale)),
        [],
    )
    for timeline in (part for whole in timelines for part in whole.by_contacts()):
        known = [name for name in timeline.contacts if name in contacts]
        if known and timeline.paired.any():
            timeline = replace(timeline, contacts=tuple(known), ieeg=timeline.contact_signal(known))
            own = stretches(timeline, bands, scales)
            sources = find_sources(own, bands) if separate else None
            patients.append(Patient(timeline, own, sources, list(map(contacts.index, known))))
    return patients


def store_covariance(guide: MatchedFilter, train: Sequence[Timeline], scale: float) -> None:
    total, count = torch.zeros_like(guide.bands.stored), 0.0
    for timeline in train:
        for start, stop in timeline.bounds:
            split = guide.bands.split(torch.from_numpy(timeline.scalp[None, :, start:stop]) / scale)[0]
            total += torch.einsum("tbi,tbj->bij", split, split)
        count += timeline.usable.sum() / 2
    guide.bands.stored = total / max(count, 1)


def _fit_matched_filter(guide: Guide, patients: Sequence[Patient]) -> None:
    """Each contact's topography is the mean over the patients who have it."""
    total, count = torch.zeros_like(guide.topographies), torch.zeros(guide.topographies.shape[1])
    for patient in patients:
        if patient.sources is not None:
            total[:, patient.columns] += patient.sources.on_scalp @ patient.sources.on_contacts.T
            count[patient.columns] += 1
    set_topographies(
        guide, total / count.clamp(min=1), [(s, p.sources) for p in patients for s in p.stretches]
    )


def set_topographies(
    guide: MatchedFilter, topographies: Tensor, signal: Sequence[tuple[Stretch, Sources | None]]
) -> None:
    """Fit the rest of the filter to its topographies: its size, its kernels in time, and its way to the scalp.

    The kernels match the mean response to a discharge, which is free of background where there are sources.
    """
    guide.topographies, guide.onto_scalp = topographies, torch.zeros_like(topographies)
    if not topographies.any():
        return
    width, count = 2 * REACH + 1, 0
    noise, response = torch.zeros(width, width), torch.zeros(width, topographies.shape[1])
    for stretch, sources in signal:
        length = stretch.scalp.shape[1]
        matched = guide.matched(stretch.adapted(guide.bands), length)[0]
        if length >= width:
            rows = matched.unfold(1, width, REACH).flatten(0, 1)
            noise, count = noise + rows.T @ rows, count + len(rows)
        if sources is not None:
            matched = guide.matched(stretch.adapted(guide.bands, sources.discharges(stretch)[0]), length)[0]
        response += stretch.about_peaks(matched.T, (-REACH / stretch.sfreq, (REACH + 1) / stretch.sfreq)).sum(
            dim=0
        )
    noise = noise / count if count else torch.eye(width)
    power = noise.diagonal().mean()
    kernels = torch.linalg.solve(noise / power + 0.1 * torch.eye(width), response)
    kernels /= (kernels * (noise / power @ kernels)).sum(dim=0).sqrt().clamp(min=1e-12)
    guide.topographies, guide.waveforms = topographies / power.sqrt(), kernels.T[:, None].contiguous()
    left, _, right = torch.linalg.svd(topographies, full_matrices=False)
    guide.onto_scalp = left @ right * ENHANCEMENT * (len(left) / right.shape[1]) ** 0.5


def _fit_linear_estimate(
    guide: Guide,
    train: Sequence[Patient],
    validation: Sequence[Patient],
    contacts: Sequence[str],
    rate: float,
    importance: Tensor,
) -> None:
    """Ridge regression on the sums that endless remixing would give, at ``rate`` discharges a sample.

    The background and the discharges are summed apart. With no term between the two, the background that
    happened to lie under the marks is not mistaken for part of a discharge.
    """
    plain: list[Moments] = []
    weighted: list[Moments] = []
    for patient in train:
        rest, discharges = _moments(guide, patient)
        marks = sum(len(stretch.peaks) for stretch in patient.stretches)
        weight = (
            max(1.0, rate * float(patient.timeline.paired.sum()) / marks) if marks >= ENOUGH_MARKS else 1.0
        )
        for moments, factor in ((plain, 1.0), (weighted, weight)):
            both = (first + factor * second for first, second in zip(rest, discharges, strict=True))
            moments.append(Moments(patient.timeline.contacts, *both))
    held = [Moments(patient.timeline.contacts, *_moments(guide, patient)[0]) for patient in validation]

    weights = torch.zeros(guide.lagged[0].numel() + len(guide.instant), len(contacts))
    for names in by_contacts(contacts, [*plain, *held]):
        natural, sums = summed(plain, names), summed(weighted, names)
        if natural is None or sums is None:
            continue
        penalty, columns = PENALTIES[-2], list(map(contacts.index, names))
        if scored := summed(held, names):
            errors = held_out_errors(solve(*natural, PENALTIES), *scored)
            penalty = PENALTIES[(errors @ importance[columns].double()).argmin()]
        penalty *= float(natural[0].trace() / sums[0].trace())  # the discharges' weight adds no noise
        weights[:, columns] = solve(*sums, [penalty])[0].float()
    lagged, guide.instant = weights.split([guide.lagged[0].numel(), len(guide.instant)])
    guide.lagged, guide.instant = lagged.T.reshape(guide.lagged.shape).contiguous(), guide.instant.clone()


def _moments(guide: Guide, patient: Patient) -> tuple[list[Tensor], list[Tensor]]:
    """XᵀX and XᵀY of the signal without its discharges, and of the discharges alone."""
    size = guide.lagged[0].numel() + len(guide.instant)
    rest, discharges = (
        [torch.zeros(size, columns, dtype=torch.float64) for columns in (size, len(patient.columns))]
        for _ in range(2)
    )
    for stretch in patient.stretches:
        scalp, ieeg, adapted = stretch.scalp, stretch.ieeg, stretch.adapted(guide.bands)
        if patient.sources is not None and len(stretch.peaks):
            on_scalp, on_contacts = patient.sources.discharges(stretch)
            own = stretch.adapted(guide.bands, on_scalp)
            near = F.max_pool1d(on_contacts.abs().amax(dim=0)[None], 4 * LAGS + 1, 1, 2 * LAGS)[0] > 0
            _add(discharges, guide, on_scalp, own, on_contacts, stretch.sound & near)
            scalp, ieeg, adapted = scalp - on_scalp, ieeg - on_contacts, adapted - own
        _add(rest, guide, scalp, adapted, ieeg, stretch.sound)
    return rest, discharges


def _add(
    sums: list[Tensor], guide: Guide, scalp: Tensor, adapted: Tensor, ieeg: Tensor, where: Tensor
) -> None:
    """Every second sample is enough, since neighbours are much alike, and Σ⁻¹x has no others."""
    inputs = torch.cat([scalp, guide.matched(adapted, scalp.shape[1])[0]])
    lagged = F.pad(inputs, (LAGS, LAGS)).unfold(1, 2 * LAGS + 1, 2).transpose(0, 1)
    for samples in where[::2].nonzero()[:, 0].split(4096):
        rows = torch.cat([lagged[samples].flatten(1), adapted[0, samples].flatten(1)], dim=1)
        sums[0] += rows.T @ rows
        sums[1] += rows.T @ ieeg[:, 2 * samples].T
