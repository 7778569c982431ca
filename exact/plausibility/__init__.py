"""Whether data could have come from a model. It gives doubts and reasons to reject, and never proves a claim."""
