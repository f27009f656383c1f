"""The bounds and the proof."""
