"""Workbooks. calamine gives the values of every format, and a module for each format adds what values hide."""
