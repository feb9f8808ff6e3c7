"""What the tabs share: within one visit, and between all visits."""
