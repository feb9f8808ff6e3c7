"""The conduct tab."""
