"""The taut band: a run, a tracker, and their checkpoints."""
