"""The report: one HTML file, with the decision first and the evidence in an appendix. Start at `page.py`."""
