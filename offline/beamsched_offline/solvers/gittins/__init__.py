"""The Gittins index: the point-based solver, and the fully observed chain's index."""
