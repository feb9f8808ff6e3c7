"""Toxicity types, their weights, and the burden that they put on a patient."""
