"""The two ends of a link on a flat channel."""

from typing import Any

from .. import _core
from .._arrays.flat import FlatLink, core_flat_link
from .._config.tracker import tracker_config


class flat_transmitter(_core.flat_transmitter):
    """Sends one symbol of a `FlatLink` for the label in each input byte.

    There is an output for each antenna, and together they have unit power. Each period has a
    `training` tag.
    """

    def __init__(self, link: FlatLink | None = None) -> None:
        super().__init__(core_flat_link(link))


class flat_tracker(_core.flat_tracker):
    """Tracks the channel of a `FlatLink` on so many `antennas`, and decodes the symbols.

    For each data symbol the outputs give its label, optionally its equalised value, and optionally
    the gains in the order receive antenna, transmit antenna. The first symbol of each period has a
    `training` tag. The `settings` are the `TrackerSettings`.

    The block follows the `training` tags on its first input. Until a tag comes, it searches for the
    training, which must then have two or more codewords. It searches again whenever samples were
    lost, and gives nothing while it searches.
    """

    def __init__(self, link: FlatLink | None = None, *, antennas: int = 2, **settings: Any) -> None:
        super().__init__(core_flat_link(link), tracker_config(antennas, settings))
