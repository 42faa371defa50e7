"""The drop-in for `digital.ofdm_rx`."""

from collections.abc import Sequence

from .. import _core
from .._checks import flag
from .._config.formats.gr_ofdm import GR_OFDM, modulation_of
from .._config.formats.parameters import GrOfdm
from .._config.profile import Profile, core_link


class ofdm_rx(_core.ofdm_rx):
    """Takes the arguments of `digital.ofdm_rx`, and gives the same tagged stream of bytes.

    It reads BPSK, QPSK and 8-PSK, scrambled or not, with any subcarriers and pilots, and one or two
    sync words. A packet's first byte has the length and number tags, `ofdm_sync_carr_offset`, and
    the input's tags that lay on its frame. It also has `rx_time` if the input has both `rx_time`
    and `rx_rate`.

    It differs from the stock block in these ways:

    - `fft_len` is even and from 32 to 8,192, and `cp_len` is from 4 to half of `fft_len`. Echoes
      are modelled over at most 128 samples.
    - The first set of `occupied_carriers` must hold the header's 32 bits. No subcarrier may be both
      pilot and data, and the sets must repeat within 256 symbols.
    - A single sync word leaves the timing ambiguous and loses frames, if it has only about a dozen
      subcarriers or the prefix is near half of `fft_len`.
    - The search for the CFO reaches as far as the subcarriers stay in the band, and at least 6.5
      subcarriers.
    - `debug_log` logs a line for each frame, and writes no files. `frame_length_tag_key` has no
      effect.
    - The frame has no code. So if the CRC fails, up to six of the least reliable bits are tried
      both ways, and three in the header. A wrong payload then passes the CRC of each pass with a
      chance of 2⁻²⁶ in place of 2⁻³².
    """

    def __init__(
        self,
        fft_len: int = 64,
        cp_len: int = 16,
        frame_length_tag_key: str = "frame_length",  # It names a tag inside the stock block only.
        packet_length_tag_key: str = "packet_length",
        packet_num_tag_key: str = "packet_num",
        occupied_carriers: Sequence[Sequence[int]] | None = None,
        pilot_carriers: Sequence[Sequence[int]] | None = None,
        pilot_symbols: Sequence[Sequence[complex]] | None = None,
        bps_header: int = 1,
        bps_payload: int = 1,
        sync_word1: Sequence[complex] | None = None,
        sync_word2: Sequence[complex] | None = None,
        debug_log: bool = False,
        scramble_bits: bool = False,
    ) -> None:
        frame = GrOfdm(
            occupied_carriers,
            pilot_carriers,
            pilot_symbols,
            sync_word1,
            sync_word2,
            bps_header,
            scramble_bits,
        )
        link = Profile(
            format=GR_OFDM.name,
            fft_size=fft_len,
            guard_samples=cp_len,
            mcs=modulation_of("bps_payload", bps_payload),
            gr_ofdm=frame,
        )
        super().__init__(
            core_link(link),
            str(packet_length_tag_key),
            str(packet_num_tag_key),
            flag("debug_log", debug_log),
        )
