"""What a system is and what is asked of it, as checked types. Nothing here reads a file or searches for a design.

Start at `system.py` for the hardware, and `question.py` for the goals. `stages/` has the formula for each kind of
stage, `structure/` networks and fault trees, `formulas/` the user's own formulas, and `demand/` demand from a history.
`verification.py` recomputes a design from these alone.
"""
