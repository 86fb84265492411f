"""The versions of the software and of what it stores."""

__version__ = "0.1.0"

# The layout of what is stored; see docs/format.md.
ATLAS_FORMAT = 1
