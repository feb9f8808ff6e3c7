"""What pending patients, and the next cohorts, could bring."""
