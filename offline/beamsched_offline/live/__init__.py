"""Beside a running daemon: feeding it ASTERIX, and showing how it is."""
