"""From a model to its index table."""
