"""From trials straight to uniform bits, a block at a time (proofs_notes/generation.md)."""
