"""Whether data fit a model. It raises warnings, and plays no part in a verdict."""
