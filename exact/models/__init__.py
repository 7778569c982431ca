"""Trial models: polytopes of behaviours and of settings distributions."""
