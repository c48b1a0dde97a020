"""Comparing the senders with the scenario and with each other."""
