"""Designs that fit one curve to all doses."""
