"""Mending errors in tracks. docs/trust.md gives the rules."""
