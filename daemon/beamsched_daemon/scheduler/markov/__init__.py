"""Targets that are hidden Markov chains, as in the paper."""
