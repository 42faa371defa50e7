"""The blocks of a whole link."""

from typing import Any, Literal

from numpy.typing import ArrayLike

from .. import _core
from .._checks import choose, flag, optional_real, whole
from .._config.channels import Impairments, Model
from .._config.fading import Fading
from .._config.formats.parameters import He
from .._config.interferers import Interferers, core_interferers
from .._config.profile import core_link, core_user, with_wifi_choices
from .._config.profile_file import ProfileLike, load_profile
from .._config.settings import Configurable, Settings


def pdu_policy(max_backlog: int | None, ignore_pdu_mcs: bool) -> _core.PduPolicy:
    limit = None if max_backlog is None else whole("max_backlog", max_backlog)
    return _core.PduPolicy(limit, flag("ignore_pdu_mcs", ignore_pdu_mcs))


class transmitter(_core.transmitter):
    """Sends each PDU at the port `in` as a frame, with one output stream for each antenna.

    A PDU has 1 to 4,091 bytes, or more for 802.11n, ac and ax (docs/wifi.md). A PDU that cannot be
    sent is refused with a line in the log. Frames have a root mean square of 0.2 over all antennas,
    and each frame with its gap carries a `packet_len` tag. After `done` at the `system` port, the
    block sends what is queued and then ends, even if a stop or a lock comes between.

    - `mcs`: the modulation and code rate, by default the profile's.
    - `gap`: the number of zeros after each frame.
    - `lockstep`: a frame waits until every user has a PDU, or until `aggregate` PDUs wait. A link
      of several users has the ports `in0`, `in1`, ..., and a frame takes one waiting PDU from each.
    - `mode`: "frames", "burst" or "continuous", as described below.
    - `lead_s`: how many seconds ahead a burst is timed.
    - `sample_rate`: replaces the profile's rate.
    - `max_backlog`: a PDU is dropped if so many of its user already wait. The log warns of a
      backlog at 1,000 PDUs, or at twice what was posted before the start, and then at each
      doubling.
    - `ignore_pdu_mcs`: ignore the keys `mcs` and `scrambler_seed` of PDUs. Received PDUs have both
      keys, so a relay needs this to keep its own rate and seeds.
    - `aggregate`: the most PDUs that share an 802.11n, ac or ax frame.
    - `he`: a `He` that replaces the profile's, with the training, guard and midambles of 802.11ax.
    - `primary`: "lower" or "upper" replaces the half in which `wifi-40` sends frames of 20 MHz.

    The block reads these keys of a PDU's metadata:

    - `mcs` sets that frame's modulation and code rate.
    - `scrambler_seed`, from 0 to 127, sets the seed of an 802.11 frame. Without it the seeds count
      from 1 to 127. A PDU joins an A-MPDU only if it names no seed or the same seed.
    - `crc_included`, if true, says that the PDU already ends in its CRC-32. The PDU then gets no
      second CRC, and is refused if its CRC is wrong.
    - `tx_time`, as whole seconds and a fraction, times that burst. All later bursts are then timed
      too.

    The modes are:

    - "frames" is for files and simulations. Nothing leaves between frames.
    - "burst" is for a USRP. Each frame with its gap also has the tags `tx_sob` and `tx_eob`, so the
      sink works with or without `packet_len` as its length tag.
    - "continuous" is for a HackRF. Zeros leave whenever no PDU waits, so a radio or a throttle must
      set the pace. 131,072 zeros come first. Twenty times as many follow `done`, because a HackRF
      drops its waiting buffers when it stops.

    Bursts get a `tx_time` tag if `lead_s` is given. They also get one with several antennas, which
    a USRP aligns only in timed bursts. A burst is due `lead_s` after it is made, by default 0.05 s,
    and never before the previous burst has ended at `sample_rate`. The radio's clock is taken to be
    the computer's, as the USRP Sink's *PC Clock* sets it, until you call `set_radio_time`.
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
        he: He | None = None,
        primary: str | None = None,
    ) -> None:
        link = with_wifi_choices(load_profile(profile, sample_rate), he, primary, mcs)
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
    """Finds and decodes the frames in one input stream for each antenna.

    The input may have any scale. NaN and infinity are read as 0.

    - `antennas`: the number of inputs, from 1 to 4.
    - `user`: the band to receive on a link of several users, or "all".
    - `sample_rate`: replaces the profile's rate.
    - `threads`: the number of workers that decode. 0 means one, or in live mode one for each core.
      Frames leave in order, and are the same for any number.
    - `live`: skip work rather than make the source wait. Set it behind a radio. docs/receiver.md
      says what is skipped.
    - `settings`: any of the receiver's `Settings`.

    The output ports are listed below. Their PDUs have the fields of `Frame` as metadata. Connecting
    a port other than `out` costs time, but changes no PDU.

    - `out`: a PDU for each frame with a good CRC, without the CRC.
    - `bad`: the bytes of each frame with a bad CRC, as decoded and without the CRC. An A-MPDU that
      lacks an MPDU comes whole, with its delimiters.
    - `channel`: a complex PDU for each frame with a good header. It holds the channel estimate in
      the order step, receive antenna, transmit antenna, rising subcarrier. The key `shape` has
      those dimensions, and `first_step` is the step at which the estimate begins.
    - `symbols`: the equalised payload symbols of each such frame, as a complex PDU.
    - `raw`: the input samples of each such frame, antenna after antenna, with their `shape`.
    - `unread`: a PDU without bytes for each 802.11 frame that cannot be read. Its metadata are
      those of `UnreadFrame`.
    - `stats`: the `Statistics` as a dictionary, every 2²⁰ samples.

    The block reads the tags of its first input. At an `rx_freq` or `rx_rate` with a new value, it
    forgets the interfering tones that it has found. From a new `rx_rate` on, times, `cfo_hz`,
    `doppler_hz` and `step_seconds` follow that rate.

    A resampler passes a radio's `rx_rate` on unchanged. So if the stream's first `rx_rate` differs
    from `sample_rate`, the block keeps `sample_rate` and scales later tags by the same ratio. For
    example, at a `sample_rate` of 10 MS/s, tags of 20 and then 10.5 MS/s mean 10 and then 5.25. A
    tag counts as first if it lies in the first 256 samples, or on the sample of the first `rx_time`
    or `rx_freq`. A tag that equals `sample_rate` is never scaled.

    With `user="all"`, or `receiver::all_users` in C++, each user has its own search, and so its own
    timing, CFO, level, MCS and channel. A user's frames are the same as from a receiver for that
    user alone. Frames leave in the order in which they end, the lower user's first if two end
    together, and GNU Radio's *PDU Filter* can sort them by `user`. The users share the workers and
    the settings, and all detectors run on the block's own thread. The limits of live mode hold for
    each user apart, so a busy user does not crowd out the others. The statistics count the stream's
    samples, overflows and tones once, and sum the rest over the users.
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
    """A multipath channel whose gains change with every sample, with noise and interferers.

    - `model`: a name from the list below, a list of `Path`, or measured `Taps`. The paths' powers
      are scaled to sum to 1. Each Rayleigh path is a sum of 32 plane waves.
    - `snr_db`: `signal_power` over the noise.
    - `doppler_hz`: the Doppler frequency of the fastest path, at most 0.5 % of `sample_rate`. By
      default the model keeps its own.
    - `cfo_hz`: a carrier frequency offset.
    - `impairments`, `interferers`: the `Impairments` of cheap radios, and the `Interferers` of a
      real band.
    - `tx_antennas`, `rx_antennas`: from 1 to 4 each.
    - `tx_correlation`, `rx_correlation`: the matrices of the Kronecker model.
    - `signal_power`: the power of all inputs together. The default is the transmitter's 0.04.
    - `redraw_tag`: each tag with this key starts a fresh channel. With "", no tag does.
    - `seed`: the output depends on the seed and on the input alone.
    - `delay_spread_s`: the root mean square delay spread of "tdl-a" to "tdl-e", by default 100 ns.

    An optional output after the antennas' carries the true gains of each sample, in the order
    receive antenna, transmit antenna, path.

    These are the models, with their own Doppler frequencies. Spectra are Jakes's unless noted.

    - "moving": 8 Rayleigh taps one sample apart, with the powers exp(-0.2 k); 1 kHz.
    - "awgn": one constant path.
    - "flat": one Rayleigh path; 1 kHz. This model is not the profile of that name.
    - "rural-los", "urban-approaching-los", "urban-crossing-nlos", "highway-los" and "highway-nlos":
      the vehicular models of Kahn, IEEE 802.11-14/0259r0. They have a constant path, and Rayleigh
      echoes with one-sided spectra; 492 to 886 Hz.
    - "epa", "eva" and "etu": 3GPP TS 36.104; 5, 70 and 300 Hz.
    - "tdl-a", "tdl-b" and "tdl-c": the tapped delay lines of 3GPP TR 38.901, with 23, 23 and 24
      Rayleigh taps; 100 Hz.
    - "tdl-d" and "tdl-e": the same with 13 and 14 taps. The first tap also has a line of sight,
      with a K factor of 13.3 and 22 dB, at 0.7 of the Doppler frequency. The line of sight is path
      0 of the true gains.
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
        """Replaces all interferers, also while the flowgraph runs."""
        self._set_interferers(core_interferers(interferers))


class error_counter(_core.error_counter):
    """Counts lost frames by matching the PDUs at `received` with those at `sent`, in order.

    The port `loss` gives the pair (`loss_percent`, value) for the latest `window` frames. The
    newest `in_flight` frames do not count as lost until a later one has come. So if all payloads
    are equal, a loss shows only once `in_flight` frames are missing. The methods cover the whole
    run.

    To count bit errors, connect the receiver's `bad` port to `received` too. A bad frame is
    compared with the most similar of the next sent frames of its length.
    """

    def __init__(self, *, window: int = 100, in_flight: int = 16) -> None:
        super().__init__(whole("window", window), whole("in_flight", in_flight))
