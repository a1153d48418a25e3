"""The Cython and C beneath `etec._core`, and its arrays as data."""
