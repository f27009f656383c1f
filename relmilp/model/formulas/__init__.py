"""The formula language: parsed once, and evaluated in floats, intervals or decimals."""
