"""Figures from public recordings alone; see docs/reproduce.md."""
