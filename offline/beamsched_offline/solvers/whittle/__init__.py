"""The Whittle index, for targets that move while nobody looks."""
