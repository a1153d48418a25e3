"""Keeping tracers evenly spread, and keeping their paths."""
