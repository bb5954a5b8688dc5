"""Limits on the size of a sweep. Each is checked before the memory for it is allocated."""

MAX_CONFIG_BYTES = 4 * 2**20
MAX_EXPRESSION_LENGTH = 2_000
MAX_EXPRESSION_DEPTH = 100
MAX_AXIS_LENGTH = 10_000_000
MAX_DERIVED_VALUES = 20_000_000
MAX_DIMENSIONS = 24
# Each has a dimension too while it is checked, and NumPy allows 64 in all.
MAX_FREE = 40
MAX_FAMILY_MEMBERS = 200
MAX_CHUNK_BYTES = 4e9
MAX_CHUNKS = 10_000_000
MAX_SAMPLED_VALUES = 60_000_000
MAX_VARIANTS = 128
