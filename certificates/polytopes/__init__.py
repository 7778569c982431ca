"""Vertex enumeration with progress and a cache, and the writing of model files."""
