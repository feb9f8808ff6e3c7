"""Patients in, a recommendation out. Nothing here is stored."""
