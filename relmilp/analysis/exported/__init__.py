"""A 0-1 model that goes to the user."""
