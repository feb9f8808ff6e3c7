"""The forms, tables and charts that every tab is made of."""
