"""Users' files as exact values."""
