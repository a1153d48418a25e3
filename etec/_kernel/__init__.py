"""The kinetic triangulation and its band, beneath `etec._core`."""
