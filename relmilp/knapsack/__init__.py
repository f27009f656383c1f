"""Choosing one option in each stage of a series: prices, the core, the proof and the dynamic programme."""
