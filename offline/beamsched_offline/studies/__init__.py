"""Models from recordings, and evidence about policies."""
