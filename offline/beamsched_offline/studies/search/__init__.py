"""Scoring a scheduler that has to find its own targets."""
