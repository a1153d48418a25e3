"""Periodic boxes: their lattices, the images of points, and the kernel compiled for them."""
