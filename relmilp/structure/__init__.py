"""How stages make up a system: decision diagrams, in series."""
