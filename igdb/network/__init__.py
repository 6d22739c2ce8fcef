"""A graph in memory: attach places, route, matrix, NetworkX."""
