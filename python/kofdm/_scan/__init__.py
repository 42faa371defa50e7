"""Finds the links in samples, and names what else is there. docs/scan.md has the method."""
