"""Trials under a real systemd. `make live` runs them, and the suite does not."""
