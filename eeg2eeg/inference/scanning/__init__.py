"""Scanning a recording: its events, and whether they are more than chance. docs/scanning.md has the method.

``stream`` takes the recording through the model, beside the copies that ``null`` makes of it. ``tail`` sets the
threshold from those, ``sources`` gives each event a side, ``evidence`` weighs them all, and ``result`` holds the
answer. No step uses a label.
"""

from eeg2eeg.inference.scanning.result import Group, Scan
from eeg2eeg.inference.scanning.scanner import check_request, scan

__all__ = ["Group", "Scan", "check_request", "scan"]
