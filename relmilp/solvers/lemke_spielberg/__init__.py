"""The reference solver for pure 0-1 programmes, which shares no search code with the rest."""
