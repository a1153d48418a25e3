"""Grids whose tracers cross the poles."""
