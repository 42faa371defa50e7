"""The blocks of a whole link. docs/blocks.md has their ports, tags and metadata."""

from typing import Any, Literal

from numpy.typing import ArrayLike

from .. import _core
from .._checks import choose, flag, optional_real, whole
from .._config.channels import Impairments, Model
from .._config.fading import Fading
from .._config.interferers import Interferers, core_interferers
from .._config.profile import core_link, core_user
from .._config.profile_file import ProfileLike, load_profile
from .._config.settings import Configurable, Settings


def pdu_policy(max_backlog: int | None, ignore_pdu_mcs: bool) -> _core.PduPolicy:
    limit = None if max_backlog is None else whole("max_backlog", max_backlog)
    return _core.PduPolicy(limit, flag("ignore_pdu_mcs", ignore_pdu_mcs))


class transmitter(_core.transmitter):
    """PDUs in at `in`, or at `in0`, `in1`, ... for several users; samples out for each antenna.

    `gap` zeros follow each frame. With `lockstep`, a frame waits for a PDU of every user.
    The `mode` is "frames" for files and simulations, "burst" for a USRP and "continuous" for a
    HackRF. With `lead_s`, or with several antennas, bursts are timed so far ahead.
    A PDU that finds `max_backlog` others waiting is dropped. With `ignore_pdu_mcs`, the `mcs` in a
    PDU's metadata does not replace the block's. Up to `aggregate` waiting PDUs share an 802.11n or
    ac frame.
    """

    def __init__(
        self,
        profile: ProfileLike = "siso",
        *,
        mcs: str | None = None,
        gap: int = 400,
        lockstep: bool = False,
        mode: str = "frames",
        lead_s: float | None = None,
        sample_rate: float | None = None,
        max_backlog: int | None = None,
        ignore_pdu_mcs: bool = False,
        aggregate: int = 1,
    ) -> None:
        link = load_profile(profile, sample_rate)
        config = _core.TransmitterConfig(
            str(mcs or link.mcs),
            whole("gap", gap),
            flag("lockstep", lockstep),
            choose("mode", mode, _core.StreamMode.__members__),
            optional_real("lead_s", lead_s),
            pdu_policy(max_backlog, ignore_pdu_mcs),
            whole("aggregate", aggregate),
        )
        super().__init__(core_link(link, mcs), config)


class receiver(_core.receiver, Configurable):
    """Samples in for each antenna; messages out at `out`, and at the ports of the details.

    docs/receiver.md lists the `settings`; the defaults are the best that we know.
    A `live` receiver sheds work rather than hold up a radio. With `user="all"` it receives every
    band, and `user` in the metadata says whose each frame is.
    """

    def __init__(
        self,
        profile: ProfileLike = "siso",
        *,
        antennas: int = 1,
        user: int | Literal["all"] = 0,
        sample_rate: float | None = None,
        threads: int = 0,
        live: bool = False,
        **settings: Any,
    ) -> None:
        self._settings = Settings().changed(settings)
        super().__init__(
            core_link(load_profile(profile, sample_rate)),
            core_user(user),
            whole("antennas", antennas),
            self._settings.receiver_config(),
            _core.Concurrency(whole("threads", threads), flag("live", live)),
        )


class fading_channel(_core.fading_channel):
    """A multipath channel whose gains change with every sample, with noise.

    `doppler_hz` scales the model so that its fastest path has that frequency. The noise is
    `snr_db` below `signal_power`, by default that of the transmitter's frames. Each `redraw_tag`
    starts a fresh channel. An extra output, if connected, carries the paths' true gains.
    """

    def __init__(
        self,
        model: Model = "moving",
        *,
        snr_db: float = 30,
        doppler_hz: float | None = None,
        sample_rate: float = 10e6,
        cfo_hz: float = 0,
        impairments: Impairments | None = None,
        interferers: Interferers | None = None,
        tx_antennas: int = 1,
        rx_antennas: int = 1,
        tx_correlation: ArrayLike | None = None,
        rx_correlation: ArrayLike | None = None,
        signal_power: float | None = None,
        redraw_tag: str = "packet_len",
        seed: int = 0,
        delay_spread_s: float | None = None,
    ) -> None:
        fading = Fading(
            model,
            tx_antennas,
            rx_antennas,
            snr_db,
            doppler_hz,
            sample_rate,
            cfo_hz,
            impairments,
            interferers,
            tx_correlation,
            rx_correlation,
            signal_power,
            seed,
            delay_spread_s,
        )
        super().__init__(fading.core_config(), str(redraw_tag or ""))

    def set_interferers(self, interferers: Interferers | None) -> None:
        """Replaces all of them, also while the flowgraph runs."""
        self._set_interferers(core_interferers(interferers))


class error_counter(_core.error_counter):
    """Counts lost frames by matching the PDUs at `received` with those at `sent`.

    The port `loss` gives the percentage of the latest `window` frames that was lost. The newest
    `in_flight` frames do not count as lost until a later one has come. With the
    Receiver's `bad` at `received` too, `bit_errors` counts the wrong ones of all `bits`.
    """

    def __init__(self, *, window: int = 100, in_flight: int = 16) -> None:
        super().__init__(whole("window", window), whole("in_flight", in_flight))
