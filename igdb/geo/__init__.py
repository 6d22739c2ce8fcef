"""The sphere and the ellipsoid."""
