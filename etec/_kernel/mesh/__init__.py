"""The half-edge triangulation: its arrays, its flips, walks across it, and its super-triangle."""
