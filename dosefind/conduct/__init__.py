"""A real trial: its patients, its record, and the recommendation for the next dose."""
