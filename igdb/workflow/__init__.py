"""Changes to a stored graph, each one transaction: build, calibrate, import."""
