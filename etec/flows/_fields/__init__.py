"""Velocities on a grid, and how tracers are advected through them."""
