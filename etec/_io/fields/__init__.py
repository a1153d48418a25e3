"""Readers of velocity fields on grids."""
