"""The Trial conduct tab."""
