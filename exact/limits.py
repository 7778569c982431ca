"""The limits of the mathematics. docs/limits.md states each one."""

from fractions import Fraction

NUMBER_CHARACTERS = 2600
NUMBER_BITS = 4096
"""For the numerator and for the denominator."""
COMMON_DENOMINATOR_BITS = 1 << 17
EXACT_POWER_BITS = 1 << 17
MIN_BETA = Fraction(1, 10**20)
MAX_BETA = Fraction(1000)
MIN_DESIGN_BETA = Fraction(1, 10**12)
MAX_DESIGN_BETA = Fraction(100)
PRECISION = 8192
"""Working precision in bits. It keeps every bound under Python's 4,300 digits for converting integers to text."""
MATRIX_BITS = 1 << 32
"""Working precision times the size of the constraint matrix."""
CELLS = 1024
PARTIES = 5
NS_CELLS = 36
VERTICES = 200_000
VERTEX_ENTRIES = 4_000_000
SETTINGS_VERTICES = 256
CONSTRAINTS = 1_000_000
"""Vertices times settings distributions."""
MODEL_CONSTRAINTS = 2000
TRIALS = 10**18
SEGMENTS = 1000
TREVISAN_BITS = 4096
TREVISAN_DEGREE = 600
TREVISAN_WORK = 1 << 38
"""Input bits times output bits, which count as at least 512."""
QUANTUM_CELLS = 8000
"""The default budget for the cover of the angles, under each settings distribution."""
QUANTUM_TOTAL_CELLS = 100_000
QUANTUM_HALVINGS = 48
"""For each party's interval."""
MIN_TOLERANCE = Fraction(1, 10**15)
MIN_QUANTUM_DESIGN_BETA = Fraction(1, 10**7)
HASH_INPUT_BITS = 1 << 32
HASH_OUTPUT_BITS = 1 << 26
REVIEW_POWERS = 400
QUANTUM_REVIEW_POWERS = 80
