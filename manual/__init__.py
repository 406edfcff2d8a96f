"""What turns docs/ into a site, and what keeps its tutorials true. None of it is installed with eeg2eeg."""

from pathlib import Path

ROOT = Path(__file__).parents[1]
