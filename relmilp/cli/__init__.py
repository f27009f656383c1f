"""The command line."""

from relmilp.cli.commands import main

__all__ = ["main"]
