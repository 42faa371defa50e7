"""The stages of the open chain. docs/flowgraphs.md describes their streams and tags."""

from typing import Any

from .. import _core
from .._checks import whole
from .._config.profile import core_link
from .._config.profile_file import ProfileLike, load_profile
from .._config.settings import RECEIVER_SETTINGS, Configurable, Settings
from .link import pdu_policy


def _link(
    profile: ProfileLike, user: int, sample_rate: float | None = None
) -> tuple[_core.LinkConfig, int]:
    return core_link(load_profile(profile, sample_rate)), whole("user", user)


class frame_encoder(_core.frame_encoder):
    """Turns each PDU at `in` into the data symbols of a header and a payload.

    `mcs`, `max_backlog` and `ignore_pdu_mcs` are as for the `transmitter`.
    """

    def __init__(
        self,
        profile: ProfileLike = "siso",
        *,
        mcs: str | None = None,
        user: int = 0,
        max_backlog: int | None = None,
        ignore_pdu_mcs: bool = False,
    ) -> None:
        link = load_profile(profile)
        super().__init__(
            core_link(link, mcs),
            whole("user", user),
            str(mcs or link.mcs),
            pdu_policy(max_backlog, ignore_pdu_mcs),
        )


class pilot_inserter(_core.pilot_inserter):
    """Data symbols in; rows of subcarriers out, with the LTF before and the pilots among them."""

    def __init__(self, profile: ProfileLike = "siso", *, user: int = 0) -> None:
        super().__init__(*_link(profile, user))


class stbc_encoder(_core.stbc_encoder):
    """Rows of subcarriers in; each antenna's rows out, by the profile's space-time code."""

    def __init__(self, profile: ProfileLike = "alamouti", *, user: int = 0) -> None:
        super().__init__(*_link(profile, user))


class modulator(_core.modulator):
    """Each antenna's rows of subcarriers in; its samples out, with `gap` zeros after each frame."""

    def __init__(self, profile: ProfileLike = "siso", *, gap: int = 400, user: int = 0) -> None:
        super().__init__(*_link(profile, user), whole("gap", gap))


class frame_sync(_core.frame_sync):
    """Finds frames on so many `antennas`, and passes on those whose header is good.

    Each antenna's output is the frame's samples without DC and CFO, at about unit power. With
    `low_latency` the samples leave as they come, and a new frame cuts the present one short.

    Each frame gets a `kofdm_frame` tag, which a stage of your own must pass on. The tag is a
    dictionary with these keys:

    - `mcs`, `length`, `sequence`: the header. The length is in bytes, with the CRC.
    - `origin`: where the frame's samples were taken from the input.
    - `frequency`: the CFO that was taken out, in cycles a sample.
    - `gain`: the factor that was applied.
    - `antenna_weights`: four further factors, one for each antenna, with 0 for an antenna that is
      left out. Without the key, all are 1.
    - `power`, `noise`: the powers of the channel and of the noise at a subcarrier.
    - `first_delay`, `last_delay`: the channel's span in samples, from `origin`.
    - `delay_spread`: the root mean square delay spread.
    - `rx_time`, `frequency_hz`: only if the input has `rx_time` and `rx_freq` tags.
    - `rate_ratio`: the stream's sample rate over the profile's, after a change of rate. Without the
      key, it is 1.
    - `snr_db`, `cfo_hz`, `doppler_hz`, `iterations`: the block `estimator` adds these.
    """

    def __init__(
        self,
        profile: ProfileLike = "siso",
        *,
        antennas: int = 1,
        user: int = 0,
        low_latency: bool = False,
    ) -> None:
        super().__init__(*_link(profile, user), whole("antennas", antennas), bool(low_latency))


class demodulator(_core.demodulator):
    """Turns a frame's samples into a row of subcarriers for each OFDM symbol and antenna.

    With `keep_prefix`, the prefix's samples follow each row; an `estimator` with `use_prefix` needs
    them. With known symbol padding, the block's samples follow. `Profile.row_size` gives the length
    of an item.
    """

    def __init__(
        self,
        profile: ProfileLike = "siso",
        *,
        antennas: int = 1,
        user: int = 0,
        keep_prefix: bool = False,
    ) -> None:
        super().__init__(*_link(profile, user), whole("antennas", antennas), bool(keep_prefix))


class estimator(_core.estimator, Configurable):
    """Estimates the channel and the data from rows of subcarriers.

    With one transmit antenna, the outputs are rows of equalised symbols and rows of their
    precisions, which are inverse variances as floats. With several, the outputs suit
    `stbc_decoder`. For each OFDM symbol they give all antennas' rows, all antenna pairs' gains, and
    a row of noise variances as floats.

    The message port `channel` gives a PDU for each window, in the form of the `receiver`. The block
    takes the `Settings` that are not marked "receiver only".
    """

    _without = RECEIVER_SETTINGS

    def __init__(
        self,
        profile: ProfileLike = "siso",
        *,
        antennas: int = 1,
        user: int = 0,
        sample_rate: float | None = None,
        **settings: Any,
    ) -> None:
        self._settings = Settings().changed(settings, without=self._without)
        link, user = _link(profile, user, sample_rate)
        super().__init__(link, user, whole("antennas", antennas), self._settings.receiver_config())


class stbc_decoder(_core.stbc_decoder):
    """Subcarriers, their channel and noise in; equalised symbols and their precisions out."""

    def __init__(
        self, profile: ProfileLike = "alamouti", *, antennas: int = 1, user: int = 0
    ) -> None:
        super().__init__(*_link(profile, user), whole("antennas", antennas))


class frame_decoder(_core.frame_decoder):
    """Decodes equalised symbols with their precisions, and gives the good PDUs at `out`.

    Their metadata are the fields of `Frame`.
    """

    def __init__(self, profile: ProfileLike = "siso", *, user: int = 0) -> None:
        super().__init__(*_link(profile, user))
