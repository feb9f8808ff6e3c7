"""Designs that treat patients on arrival, while others are still in follow-up."""
