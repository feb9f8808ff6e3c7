"""Real patients: what is recorded of them, and what it means under a design."""
