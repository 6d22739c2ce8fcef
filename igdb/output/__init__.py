"""Exports, maps and the QGIS project."""
