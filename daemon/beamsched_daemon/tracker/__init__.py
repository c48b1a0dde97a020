"""Which plot is whose, and which tracks exist. Nothing here knows why a look was made."""
