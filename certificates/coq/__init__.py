"""Certificates as Coq developments."""
