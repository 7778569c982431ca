"""Results as certificate documents."""
