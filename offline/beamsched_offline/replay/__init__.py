"""Logs and journals through the scheduler again, into a live daemon, or out to other formats."""
