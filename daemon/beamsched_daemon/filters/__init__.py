"""One target's state, in the world's frame, and what time, a plot and a miss make of it."""
