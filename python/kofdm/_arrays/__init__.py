"""The core on NumPy arrays, for use without a flowgraph."""
