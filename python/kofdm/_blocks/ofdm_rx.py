"""The drop-in for `digital.ofdm_rx`."""

from collections.abc import Sequence

from .. import _core
from .._checks import flag
from .._config.formats.gr_ofdm import GR_OFDM, modulation_of
from .._config.formats.parameters import GrOfdm
from .._config.profile import Profile, core_link


class ofdm_rx(_core.ofdm_rx):
    """Takes the arguments of `digital.ofdm_rx`, and gives the same tagged stream of bytes.

    With `debug_log` each frame gets a line in the log.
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
