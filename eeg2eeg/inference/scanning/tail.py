"""How often a null's peaks pass a level, and the level that they pass at a given rate."""

from __future__ import annotations

import math

import numpy as np

LEAST_FITTED = 16
"""The line through the tail rests on at least this many peaks."""


class Tail:
    """The heights of a null's peaks in ``minutes`` of it.

    Far out, the rate of peaks falls exponentially with their height. A line through the peaks around the wanted rank
    is steadier than the one peak at that rank, and reaches rates that the null is too short to show.
    """

    def __init__(self, logits: np.ndarray, minutes: float) -> None:
        self._heights, self._minutes = np.sort(logits.astype(float))[::-1], minutes

    def level(self, rate: float) -> float:
        """The logit that ``rate`` peaks a minute exceed; infinite if there are no peaks to tell by."""
        heights, count = self._heights, rate * self._minutes
        if len(heights) < 2:
            return math.inf
        if count >= len(heights):
            return -math.inf
        slope, offset = self._line(count)
        # A classifier with few distinct outputs gives steps, not a line, and one step can hold any number of peaks.
        guard = heights[min(int(1.5 * count) + 2, len(heights) - 1)]
        return float(np.nextafter(max(offset + slope * math.log(count) + 1e-9, guard), math.inf))

    def spread(self, rate: float) -> float:
        """The rise in the level over which the rate falls to 1/e of ``rate``."""
        if len(self._heights) < 2:
            return 1.0
        return max(-self._line(min(rate * self._minutes, len(self._heights)))[0], 1e-6)

    def _line(self, count: float) -> tuple[float, float]:
        """Height against the logarithm of the rank, from a third of ``count`` to four times it."""
        stop = min(max(int(4 * count), LEAST_FITTED), len(self._heights))
        ranks = np.arange(min(max(int(count / 3), 1), stop - 2), stop)
        slope, offset = np.polyfit(np.log(ranks + 0.5), self._heights[ranks], 1)
        return float(slope), float(offset)
