"""A module for each format, from its bytes to fixes or a grid."""
