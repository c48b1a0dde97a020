"""Places that matter: how far a target is from one, what that makes of its threat, and the alerts."""
