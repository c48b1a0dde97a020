"""What a look at each track is worth, and the tracks in that order."""
