"""The decision procedures. Nothing here uses floating point or imports a search module."""
