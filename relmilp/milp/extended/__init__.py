"""A model that its user has extended."""
