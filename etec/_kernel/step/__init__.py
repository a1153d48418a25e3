"""From one frame to the next: finding the triangles that collapse, and the points that meet."""
