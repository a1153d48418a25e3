"""Cleaning errors out of tracks. docs/trust.md gives the rules."""
