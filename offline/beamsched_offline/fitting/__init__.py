"""A model from a recording."""
