"""Private: how much a file may ask of the reader. docs/file-format.md states these figures."""

# Braces, brackets, conditionals and included files inside one another.
NESTING = 64
# Tokens in one file. Long lists of numbers are read by numpy and count as one.
TOKENS = 2_000_000
# Items that macros, repeated lists and included files may add to one dictionary.
EXPANSION = 500_000
ITEMS_PER_DICTIONARY = 20
INCLUDED_FILES = 1000
# The N of a list written as N{value}.
REPEATS = 200_000_000
# From this declared size on, a list of numbers becomes an array even if it declares no type.
LONG_LIST = 100
FORMULA_LENGTH = 20_000
MACRO_NAME_LENGTH = 250
PATTERN_LENGTH = 2000
# A gzip file may unpack to the larger of a fixed size and a multiple of its own.
UNPACKED_BYTES = 256 * 2**20
UNPACKED_RATIO = 100
