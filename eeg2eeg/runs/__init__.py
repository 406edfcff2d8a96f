"""Runs: their settings, their folder, and the training and scoring that fill it."""
