"""All that is polar, or belongs to one sensor: its plots, its beam and coverage, and its false plots."""
