"""The GNU Radio blocks of the core, with their Python arguments."""
