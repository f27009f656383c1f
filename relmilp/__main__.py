"""`python -m relmilp` runs the command line."""

from relmilp.cli import main

main()
