"""From a file, a DataFrame or typed rows, and any schema, to a table of named columns in known units."""
