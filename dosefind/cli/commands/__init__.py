"""A module for each command, or group of commands.

Every module here is imported to build the parser, so each imports what its work needs inside the
function that does that work.
"""
