"""A file of any format as grids of text. Nothing here knows what a column means."""
