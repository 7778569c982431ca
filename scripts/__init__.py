"""Tools for developers that are too slow for CI."""
