"""The Lyapunov exponents of a whole flow. docs/lyapunov.md gives the method."""
