"""The description of a link that both of its ends share."""

from dataclasses import dataclass, field, replace
from typing import Any

from .. import _core
from .._checks import choose, real, whole
from .codes import SpaceTimeCode, core_code
from .formats import DEFAULT_FORMAT, FORMATS, format_named
from .formats.ieee80211 import core_he
from .formats.parameters import DEFAULT_BANDS, Bands, GrOfdm, He


@dataclass(frozen=True)
class Pilots:
    """The pattern of a native frame's pilots."""

    count: int = 4
    """The pilots in each step, or 0 for none. They form a comb that shifts with each step."""
    stagger: int = 4
    """The comb returns after so many steps; 1 gives a fixed comb."""
    first_count: int | None = None
    """Replaces `count` in the first step after the preamble."""
    placement: str = "comb"
    """"comb", or "random" to draw the subcarriers."""


@dataclass(frozen=True)
class Profile:
    """A link, as both of its ends know it. The fields are the keys of a profile's file.

    An impossible link is refused. `load_profile` reads a profile, and `dataclasses.replace` makes a
    variant.
    """

    format: str = DEFAULT_FORMAT
    """The frame: "native", "wifi", "wifi-40", "gr-ofdm" or "flat". "wifi" fixes every key but
    `sample_rate`, `mcs` and `he`. "wifi-40" also takes `primary`, and in a file has the defaults of
    a 40 MHz channel. "gr-ofdm" has the limits of `ofdm_rx`, and takes its subcarriers and pilots
    from `gr_ofdm`. "flat" takes only `sample_rate`, `space_time_code` and `mcs`, and has other
    defaults.
    """
    sample_rate: float = 10e6
    """In Hz."""
    fft_size: int = 64
    """A power of two from 64 to 8,192."""
    guard: str = "cyclic"
    """"cyclic" for a cyclic prefix, or "known" for known symbol padding. Known symbol padding takes
    one user and one transmit antenna."""
    guard_samples: int = 16
    """From 4 to a quarter of `fft_size`, and at most 128."""
    bands: Bands = DEFAULT_BANDS
    """The subcarriers of each of up to 16 users. The bands must not overlap.

    In a file, a band is a rising list of subcarriers and ranges, and the key `carriers` gives the
    band of a single user. The default is `[[-26, -1], [1, 26]]`. A band has at least eight
    subcarriers between ±`fft_size`/2, and not 0. They must not all lie on a coarser grid, and at
    least two must be multiples of 4 other than ±4.
    """
    pilots: Pilots = field(default_factory=Pilots)
    """The `Pilots`. In a file they are a mapping, such as `{count: 6, first_count: 16}`."""
    space_time_code: SpaceTimeCode | None = None
    """A `SpaceTimeCode`. In a file it is a name, or the matrices `a` and `b`."""
    mcs: str = "qam16-1/2"
    """The transmitter's default modulation and code rate."""
    gr_ofdm: GrOfdm = field(default_factory=GrOfdm)
    """For the format "gr-ofdm": a `GrOfdm`, or in a file a mapping of its fields."""
    he: He = field(default_factory=He)
    """How the formats `wifi` and `wifi-40` send 802.11ax: a `He`, or in a file a mapping such as
    `{ltf: 4, guard_us: 3.2}`."""
    primary: str = "lower"
    """The half in which the format `wifi-40` sends frames of 20 MHz: "lower" or "upper"."""

    def __post_init__(self) -> None:
        if not isinstance(self.pilots, Pilots):
            raise ValueError("pilots must be a kofdm.Pilots")
        if not isinstance(self.space_time_code, SpaceTimeCode | None):
            raise ValueError("space_time_code must be a kofdm.SpaceTimeCode or None")
        if not isinstance(self.gr_ofdm, GrOfdm):
            raise ValueError("gr_ofdm must be a kofdm.GrOfdm")
        if not isinstance(self.he, He):
            raise ValueError("he must be a kofdm.He")
        self._refuse_foreign_keys()
        object.__setattr__(self, "bands", format_named(self.format).bands(self))
        for user in range(max(self.users, 1)):
            self.frame_samples(1, user=user)

    def _refuse_foreign_keys(self) -> None:
        own = format_named(self.format)
        if not own.takes_pilots and self.pilots != Pilots():
            raise ValueError(f"the {own.name} format does not take pilots")
        if not own.takes_he and self.he != He():
            raise ValueError("he needs the format wifi or wifi-40")
        if not own.has_halves and self.primary != "lower":
            raise ValueError("primary needs the format wifi-40")
        for other in FORMATS.values():
            if other is not own and other.own_key:
                given = getattr(self, other.own_key)
                if given != type(given)():
                    raise ValueError(f"{other.own_key} needs the format {other.name}")

    @property
    def users(self) -> int:
        """The number of users."""
        return len(self.bands)

    @property
    def tx_antennas(self) -> int:
        """The number of transmit antennas at the profile's `mcs`."""
        return self.antennas_for(self.mcs)

    def antennas_for(self, mcs: str) -> int:
        """The number of transmit antennas, which in 802.11n, ac and ax depends on the `mcs`."""
        return core_link(self, str(mcs)).tx_antennas(str(mcs))

    @property
    def step_seconds(self) -> float:
        """The time of one OFDM symbol, or of one space-time codeword."""
        slots = self.space_time_code.slots if self.space_time_code else 1
        return slots * format_named(self.format).symbol_samples(self) / self.sample_rate

    def row_size(self, user: int = 0, keep_prefix: bool = False) -> int:
        """The values in an item between the demodulator and the estimator."""
        return core_link(self).row_size(whole("user", user), bool(keep_prefix))

    def frame_samples(self, payload_bytes: int, mcs: str | None = None, user: int = 0) -> int:
        """The length in samples of the frame that carries a payload."""
        size = max(whole("payload_bytes", payload_bytes), 0)
        name = str(mcs or self.mcs)
        return core_link(self, name).frame_samples(whole("user", user), name, size)


def with_wifi_choices(
    profile: Profile, he: He | None, primary: str | None, mcs: str | None
) -> Profile:
    """None keeps the profile's own. The choices must suit `mcs`, and not the one it replaces."""
    choices: dict[str, Any] = {"he": he, "primary": primary}
    given = {key: value for key, value in choices.items() if value is not None}
    return replace(profile, mcs=mcs or profile.mcs, **given) if given else profile


def core_link(profile: Profile, mcs: str | None = None) -> _core.LinkConfig:
    """Where the header names no modulation, the link depends on `mcs`."""
    frame_format, pilots = format_named(profile.format), profile.pilots
    first_count = pilots.count if pilots.first_count is None else pilots.first_count
    return _core.LinkConfig(
        _core.Format.__members__[frame_format.name],
        real("sample_rate", profile.sample_rate),
        whole("fft_size", profile.fft_size),
        choose("guard", profile.guard, _core.Guard.__members__),
        whole("guard_samples", profile.guard_samples),
        [[whole("a subcarrier", k) for k in band] for band in profile.bands],
        _core.PilotPattern(
            whole("pilots.count", pilots.count),
            whole("pilots.first_count", first_count),
            whole("pilots.stagger", pilots.stagger),
            choose("pilots.placement", pilots.placement, {"comb": False, "random": True}),
        ),
        core_code(profile.space_time_code),
        frame_format.core_frame(profile, mcs or profile.mcs),
        core_he(profile.he),
        choose("primary", profile.primary, {"lower": False, "upper": True}),
    )


def core_user(user: int | str) -> int:
    if not isinstance(user, str):
        return whole("user", user)
    if user != "all":
        raise ValueError(f"user must be a number or 'all', not {user!r}")
    return _core.ALL_USERS
