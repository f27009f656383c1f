"""From the keys to the question: its goals, its costs in money, its constraints, and the system's structure.

Start at `goals.py`. Each file reads the keys of one subject.
"""
