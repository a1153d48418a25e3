"""From fixes or a grid to frames on one clock."""
