"""A stored trial: its entries, decisions, amendments and audit trail."""
