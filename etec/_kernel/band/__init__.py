"""The taut band: how it answers collapses and points that come and go, and its measures."""
