"""The truth that virtual patients are drawn from: published, random, built or resampled."""
