"""A plan view in the browser, for a live daemon or a journal."""
