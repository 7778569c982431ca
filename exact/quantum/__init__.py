"""Quantum estimation factors (proofs_notes/quantum.md).

`strategies` and `corners` decide, in integers. The other modules only propose what those two are asked to confirm.
A key table has a fifth row, whose four cells are the eigenvectors of the two blocks of S (proofs_notes/keys.md).
"""
