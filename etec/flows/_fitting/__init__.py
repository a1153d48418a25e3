"""The smooth motion that fits tracks, and how they depart from it."""
