"""The keys that state the question."""
