"""OFDM receivers that estimate channel and data together while the channel moves."""

from . import estimators
from ._arrays.flat import FlatEstimate, FlatLink
from ._arrays.frames import Frame
from ._arrays.link import receive, simulate_channel, transmit
from ._arrays.ofdm import Estimate, detect, estimate, estimate_padded
from ._arrays.unread import UnreadFrame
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
from ._config.formats.parameters import GrOfdm, He
from ._config.interferers import Collision, Interferers, Jammer, Tone
from ._config.prior import Prior
from ._config.profile import Pilots, Profile
from ._config.profile_file import load_profile
from ._config.taps import Taps
from ._config.user_estimator import ReceivedGrid
from ._io.recordings.frames import receive_recording
from ._io.recordings.sink import recording_sink
from ._io.recordings.source import recording_source
from ._monitor.block import link_monitor
from ._scan.survey import Scan, scan
from ._studies.comparison import Comparison
from ._studies.sweep import compare

__all__ = [
    "Collision",
    "Comparison",
    "Estimate",
    "FlatEstimate",
    "FlatLink",
    "Frame",
    "GrOfdm",
    "He",
    "Impairments",
    "Interferers",
    "Jammer",
    "Path",
    "Pilots",
    "Prior",
    "Profile",
    "ReceivedGrid",
    "Scan",
    "SpaceTimeCode",
    "Taps",
    "Tone",
    "UnreadFrame",
    "compare",
    "demodulator",
    "detect",
    "error_counter",
    "estimate",
    "estimate_padded",
    "estimator",
    "estimators",
    "fading_channel",
    "flat_tracker",
    "flat_transmitter",
    "frame_decoder",
    "frame_encoder",
    "frame_sync",
    "link_monitor",
    "load_profile",
    "mac_decoder",
    "mac_encoder",
    "modulator",
    "ofdm_rx",
    "pilot_inserter",
    "receive",
    "receive_recording",
    "receiver",
    "recording_sink",
    "recording_source",
    "scan",
    "simulate_channel",
    "stbc_decoder",
    "stbc_encoder",
    "transmit",
    "transmitter",
]
