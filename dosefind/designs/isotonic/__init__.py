"""Designs that assume only that toxicity never falls with dose."""
