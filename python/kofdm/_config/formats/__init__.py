"""The frame formats."""
