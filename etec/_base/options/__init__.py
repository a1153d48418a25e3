"""Each option, defined once for Python and the command."""
