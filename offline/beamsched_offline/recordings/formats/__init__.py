"""One module for each format of text or columns."""
