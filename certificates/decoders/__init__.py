"""Bytes as cells, labels, columns and arrays. Nothing here knows what a setting or an outcome is."""
