"""Answer a question with any solver: lexicographic objectives, ranked goals, a price of failure and sites' targets.

Start at `driver.py`.
"""
