"""Where a flow mixes and where it does not: maps, coherent sets, eddies and Lyapunov fields."""
