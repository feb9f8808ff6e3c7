"""Designs that step on the DLTs at one dose, or in one cohort."""

from dosefind.designs.batch import DE_ESCALATE, ESCALATE, STAY
from dosefind.designs.interval._base import IntervalDesign

__all__ = ["DE_ESCALATE", "ESCALATE", "STAY", "IntervalDesign"]
