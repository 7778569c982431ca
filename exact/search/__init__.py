"""Floating-point search. It proposes candidates, and `exact.proofs` decides about them."""
