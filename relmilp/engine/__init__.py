"""Answering a question with any solver: objectives in order, goals, rankings and trade-offs."""
