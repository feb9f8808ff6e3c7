"""Running one design under one scenario: in cohorts, on a calendar, or exactly."""
