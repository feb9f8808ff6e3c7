"""Decision tables, filled by running each design's own rule."""
