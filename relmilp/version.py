"""The version of relmilp."""

__version__ = "0.1.0"
