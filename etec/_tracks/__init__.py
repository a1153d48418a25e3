"""Tracks, the blocks in which their frames are read, and checks on input."""
