"""Dose-finding designs: a file for each, and the rules that they share."""
