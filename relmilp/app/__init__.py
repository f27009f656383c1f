"""`relmilp app`: a local page from a workbook to a decision. Start at `pages.py`.

The page only chooses the keys of a problem file. Every reading and every answer comes from loading that file, so the
command line gives the same.
"""
