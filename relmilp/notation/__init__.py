"""Columns and keys as data, the units, and the one matcher from headers to columns."""
