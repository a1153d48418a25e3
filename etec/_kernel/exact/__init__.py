"""Signs that are never wrong: filters in floating point, then integers, then vanishing offsets."""
