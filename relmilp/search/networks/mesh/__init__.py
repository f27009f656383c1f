"""The mesh search."""
