"""Designs × scenarios: what is asked, how the work is shared out, and the result."""
