"""How far targets have moved at each event."""
