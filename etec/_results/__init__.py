"""The fit, its warnings, the results, and the container of saved files."""
