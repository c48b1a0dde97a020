"""True lower bounds, which prove how close a table is."""
