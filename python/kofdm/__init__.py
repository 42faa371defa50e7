"""OFDM receivers that estimate channel and data together while the channel moves."""

from ._arrays import Estimate, detect, estimate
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
from ._channels import Path
from ._codes import SpaceTimeCode
from ._prior import Prior
from ._profile import Pilots, Profile
from ._profile_file import load_profile

__all__ = [
    "Estimate",
    "Path",
    "Pilots",
    "Prior",
    "Profile",
    "SpaceTimeCode",
    "demodulator",
    "detect",
    "error_counter",
    "estimate",
    "estimator",
    "fading_channel",
    "frame_decoder",
    "frame_encoder",
    "frame_sync",
    "load_profile",
    "modulator",
    "pilot_inserter",
    "receiver",
    "stbc_decoder",
    "stbc_encoder",
    "transmitter",
]
