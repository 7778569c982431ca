"""The length of a device-independent key (proofs_notes/keys.md)."""
