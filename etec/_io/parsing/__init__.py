"""Names, numbers, units and dates, as people and programs spell them."""
