"""From an estimate to the direction of a look."""
