"""How much a file may hold. docs/data.md lists these beside the other limits."""

MAX_BYTES = 50_000_000
MAX_UNPACKED_BYTES = 200_000_000
MAX_CELLS = 2_000_000
MAX_COLUMNS = 2000
MAX_TITLE_ROWS = 200
MAX_YEARS = 500
# Beyond these, products and ratios of inputs could overflow.
SMALLEST, LARGEST = 1e-50, 1e50
