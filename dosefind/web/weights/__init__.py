"""The weights tab."""
