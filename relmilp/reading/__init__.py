"""From the user's files and keys to a checked problem. Start at `read_problem`, in `read_problem.py`.

A file passes through these in order:

1. `formats/` turns the bytes of a CSV file or a workbook into cells.
2. `table/` finds the header row, matches headers to columns, and reads numbers and units.
3. `records/` gathers the tables that go with the parts: joins, ledgers and sites.
4. `parts/` chooses the rows that are parts, and reads their failure data, pools and resources.
5. `question/` reads the goals, the money, the constraints and the structure.
6. `checks/` asks about whatever is in doubt, and adds the warnings.

The keys, declared in `keys/problem_keys.py`, steer each step. `open_psa/` reads fault trees, `sites/` reads depots
and their stock, and `design/` reads a design to evaluate.
"""
