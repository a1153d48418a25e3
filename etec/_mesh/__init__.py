"""The first triangulation, the loops laid on it, and its upkeep."""
