"""OFDM receivers that estimate channel and data together while the channel moves."""

from ._arrays.flat import FlatEstimate, FlatLink
from ._arrays.ofdm import Estimate, detect, estimate, estimate_padded
from ._blocks.chain import (
    demodulator,
    estimator,
    frame_decoder,
    frame_encoder,
    frame_sync,
    modulator,
    pilot_inserter,
    stbc_decoder,
    stbc_encoder,
)
from ._blocks.flat import flat_tracker, flat_transmitter
from ._blocks.link import error_counter, fading_channel, receiver, transmitter
from ._blocks.mac import mac_decoder, mac_encoder
from ._blocks.ofdm_rx import ofdm_rx
from ._config.channels import Impairments, Path
from ._config.codes import SpaceTimeCode
from ._config.formats.gr_ofdm import GrOfdm
from ._config.interferers import Interferers, Tone
from ._config.prior import Prior
from ._config.profile import Pilots, Profile
from ._config.profile_file import load_profile
from ._io.recordings.sink import recording_sink
from ._io.recordings.source import recording_source

__all__ = [
    "Estimate",
    "FlatEstimate",
    "FlatLink",
    "GrOfdm",
    "Impairments",
    "Interferers",
    "Path",
    "Pilots",
    "Prior",
    "Profile",
    "SpaceTimeCode",
    "Tone",
    "demodulator",
    "detect",
    "error_counter",
    "estimate",
    "estimate_padded",
    "estimator",
    "fading_channel",
    "flat_tracker",
    "flat_transmitter",
    "frame_decoder",
    "frame_encoder",
    "frame_sync",
    "load_profile",
    "mac_decoder",
    "mac_encoder",
    "modulator",
    "ofdm_rx",
    "pilot_inserter",
    "receiver",
    "recording_sink",
    "recording_source",
    "stbc_decoder",
    "stbc_encoder",
    "transmitter",
]
