"""Writing the journal, and going through it again."""
