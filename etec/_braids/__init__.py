"""Braids: their words, from tracks or as given, and what they do to loops."""
