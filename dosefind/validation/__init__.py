"""Recomputing published tables, and the answers of R packages, beside the originals."""
