"""The time of a row."""
