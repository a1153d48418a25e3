"""Tracks on a sphere: finding it, and turning it so that the kernel sees a plane."""
