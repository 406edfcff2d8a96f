"""The page on which a scan's events are accepted or rejected: one HTML file that works offline."""

from eeg2eeg.reports.review.document import write_review

__all__ = ["write_review"]
