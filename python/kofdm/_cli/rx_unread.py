"""What `kofdm rx --unread` prints of a frame that it cannot read."""

import json

from .._arrays.unread import HeaderValue, unread_frame
from .._pdus import Metadata
from .rx_report import owner_columns

_LINK_KEYS = ("profile", "link_rate", "shift_hz", "origin")
"""Those that `--profile auto` adds."""
_MEASURES = ("snr_db", "cfo_hz", "level_db")


def unread_json_line(metadata: Metadata) -> str:
    rounded = {key: round(metadata[key], 2) for key in _MEASURES}
    rounded["antenna_levels_db"] = [round(level, 2) for level in metadata["antenna_levels_db"]]
    return json.dumps({key: value for key, value in metadata.items() if key != "origin"} | rounded)


def unread_text_line(metadata: Metadata, sample_rate: float) -> str:
    """Its columns lie under those of a decoded frame, with the duration in place of the bytes."""
    frame = unread_frame({key: value for key, value in metadata.items() if key not in _LINK_KEYS})
    header = " ".join(f"{key}={_written(value)}" for key, value in frame.header.items())
    return (
        f"sample {frame.sample:>10}  {1e6 * frame.samples / sample_rate:4.0f} us     "
        f"{frame.ppdu:<9}  SNR {frame.snr_db:4.1f} dB  offset {round(frame.cfo_hz):+7d} Hz  "
        f"level {frame.level_db:7.1f} dB{owner_columns(metadata)}  "
        f"not read ({frame.kind}): {header}"
    )


def _written(value: HeaderValue) -> str:
    return ",".join(map(str, value)) if isinstance(value, tuple) else f"{value:g}"
