"""Judging a published claim from what its paper prints (proofs_notes/reviewing.md)."""
