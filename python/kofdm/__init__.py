"""OFDM receivers that estimate channel and data together while the channel moves."""

from ._arrays import Estimate, detect, estimate, estimate_padded
from ._blocks import error_counter, fading_channel, receiver, transmitter
from ._chain import (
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
from ._channels import Impairments, Path
from ._codes import SpaceTimeCode
from ._flat import FlatEstimate, FlatLink, flat_tracker, flat_transmitter
from ._gr_ofdm import GrOfdm
from ._ofdm_rx import ofdm_rx
from ._prior import Prior
from ._profile import Pilots, Profile
from ._profile_file import load_profile
from ._recordings.sink import recording_sink
from ._recordings.source import recording_source

__all__ = [
    "Estimate",
    "FlatEstimate",
    "FlatLink",
    "GrOfdm",
    "Impairments",
    "Path",
    "Pilots",
    "Prior",
    "Profile",
    "SpaceTimeCode",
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
