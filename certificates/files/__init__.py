"""Bytes in and out: streams, encodings, JSON, and atomic writes."""
