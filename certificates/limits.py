"""The limits on files. docs/limits.md states each one."""

JSON_BYTES = 64 << 20
JSON_CONTAINERS = 2_000_000
JSON_COMMAS = 8_000_000
TABLE_BYTES = 1 << 20
NESTING = 32
LINE_BYTES = 1 << 16
DECOMPRESSED_BYTES = 4 << 30
WHOLE_ARRAY_BYTES = 512 << 20
"""For arrays that are read whole: a .npy in column-major order, and all those of a .npz or .mat."""
WORKBOOK_BYTES = 64 << 20
VARIABLES = 1000
TITLE_ROWS = 1000
CODING_LOOKAHEAD = 1_000_000
ENUMERATION_SECONDS = 600
ROUND_BYTES = 4 << 20
"""For a round, its parameter document or a chain record."""
DOWNLOAD_BYTES = 1 << 30
DOWNLOAD_SECONDS = 600
ROUNDS = 100_000
WALK_PULSES = 16
REMEMBERED_BLOCKS = 1024
"""The last blocks of a log, whose trials and seeds are known when they come again."""
