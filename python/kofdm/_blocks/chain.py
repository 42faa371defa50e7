"""The stages of the open chain. docs/open-chain.md has their items and tags."""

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
    """PDUs in at `in`; the data symbols of header and payload out."""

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
    """Samples in; the corrected samples of each frame whose header is good out.

    With `low_latency` they leave as they come, and a new frame cuts the present one short.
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
    """A frame's samples in; a row of subcarriers out for each OFDM symbol.

    With `keep_prefix`, which an estimator with `use_prefix` needs, the prefix follows each row.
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
    """Rows of subcarriers in; equalised symbols and precisions out, or `stbc_decoder`'s input.

    It has the receiver's `settings`, but for those about the decoder.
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
    """Equalised symbols and their precisions in; the PDUs whose CRC is good out at `out`."""

    def __init__(self, profile: ProfileLike = "siso", *, user: int = 0) -> None:
        super().__init__(*_link(profile, user))
