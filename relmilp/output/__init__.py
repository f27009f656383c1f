"""Showing results as text, HTML, plots and spreadsheets. Nothing here searches for a design.

Start at `text.py` for the terminal, `design_table.py` for the workbook, and `report/page.py` for the report. All three
take their columns from `stage_columns.py`.
"""
