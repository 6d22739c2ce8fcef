"""A stored graph as a file for another tool."""
