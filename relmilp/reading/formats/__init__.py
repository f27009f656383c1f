"""From bytes to cells: CSV, xlsx, xls and ods. Nothing here knows what a column means."""
