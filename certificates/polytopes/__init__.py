"""Model files, and vertex enumeration with progress and a cache."""
