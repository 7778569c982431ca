"""Exact numbers and the enclosures that bound the others."""
