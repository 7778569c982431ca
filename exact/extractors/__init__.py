"""Randomness extractors, in exact binary arithmetic."""
