"""Velocities on a grid, and how tracers are carried through them."""
