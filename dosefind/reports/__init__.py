"""Charts and documents. Each is described once, and drawn for the screen, for Word or for print."""
