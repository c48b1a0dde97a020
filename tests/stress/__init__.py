"""Long trials, of which the suite runs short versions. `make stress` runs them in full."""
