"""From columns to tracks: which column is what, and whether the outcome looks like tracks."""
