"""The two ends of a link on a flat channel. docs/flat-channels.md has their ports and tags."""

from typing import Any

from .. import _core
from .._arrays.flat import FlatLink, core_flat_link
from .._config.tracker import tracker_config


class flat_transmitter(_core.flat_transmitter):
    """A label in for each symbol; each antenna's samples out, with `training` tags."""

    def __init__(self, link: FlatLink | None = None) -> None:
        super().__init__(core_flat_link(link))


class flat_tracker(_core.flat_tracker):
    """Each antenna's samples in; labels out, and optionally equalised symbols and the channel."""

    def __init__(self, link: FlatLink | None = None, *, antennas: int = 2, **settings: Any) -> None:
        super().__init__(core_flat_link(link), tracker_config(antennas, settings))
