"""The edge of an open view, and the points that leave over it."""
