"""The page around the tabs, and the server behind it."""
