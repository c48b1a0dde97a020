"""Closing the loop with a narrow beam that can miss."""
