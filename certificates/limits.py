"""The limits on files. docs/limits.md states each one."""

JSON_BYTES = 64 << 20
TABLE_BYTES = 1 << 20
NESTING = 32
LINE_BYTES = 1 << 16
DECOMPRESSED_BYTES = 4 << 30
COLUMN_MAJOR_BYTES = 512 << 20
TITLE_ROWS = 1000
CODING_LOOKAHEAD = 1_000_000
ENUMERATION_SECONDS = 600
ROUND_BYTES = 4 << 20
"""For a round, its parameter document or a chain record."""
DOWNLOAD_BYTES = 1 << 30
DOWNLOAD_SECONDS = 600
ROUNDS = 100_000
