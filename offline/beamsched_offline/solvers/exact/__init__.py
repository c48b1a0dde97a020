"""The index problems as ordinary POMDPs: solved by exact pruning, or written out for other solvers."""
