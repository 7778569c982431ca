"""Quantum estimation factors (proofs_notes/quantum.md).

`strategies` and `corners` decide, in integers. The other modules only propose what those two are asked to confirm.
"""
