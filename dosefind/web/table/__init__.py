"""The Decision table tab."""
