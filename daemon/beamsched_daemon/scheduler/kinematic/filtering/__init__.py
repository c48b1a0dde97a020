"""Estimating where a target is, from its plots."""
