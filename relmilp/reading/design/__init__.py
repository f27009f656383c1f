"""A design that the user already has."""
