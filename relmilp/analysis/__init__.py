"""The analyses of a problem: its best design, a ranking, a frontier, a sensitivity study, a backtest and so on.

Start at `conclusion.py`, which is what most of them return, and at `solving/driver.py` to follow one solve.
`result_fields.py` lists the fields of a result. Nothing here prints, draws or writes a file.
"""
