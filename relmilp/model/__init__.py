"""The plain, checked types that every later step works on."""
