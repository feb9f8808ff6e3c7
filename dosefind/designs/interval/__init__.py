"""Designs that step on the DLTs at one dose, or in one cohort."""
