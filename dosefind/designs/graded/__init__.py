"""Designs that step on the weighed grades at one dose."""
