"""Our own frame, which docs/native-frame.md specifies."""

from .description import FrameFormat

NATIVE = FrameFormat("native", sequence_numbers=2**16, takes_pilots=True)
