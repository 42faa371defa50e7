"""A whole link on arrays, by the blocks' own core. docs/python.md has examples."""

from collections.abc import Iterable, Sequence
from dataclasses import fields
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._checks import Samples, flag, unknown, whole
from .._config.channels import Model
from .._config.fading import Fading
from .._config.formats.parameters import He
from .._config.profile import core_link, with_wifi_choices
from .._config.profile_file import ProfileLike, load_profile
from .frames import Frame, FrameReceiver
from .unread import UnreadFrame

_PIECE = 2**20
"""Samples between two chances for Ctrl-C."""


def transmit(
    payloads: Iterable[bytes],
    profile: ProfileLike = "siso",
    *,
    mcs: str | None = None,
    gap: int = 400,
    user: int | None = None,
    sample_rate: float | None = None,
    aggregate: int = 1,
    he: He | None = None,
    primary: str | None = None,
) -> Samples:
    """Returns the samples of the block `transmitter` for these `payloads`, as (antennas, samples).

    `mcs`, `gap`, `sample_rate`, `aggregate`, `he` and `primary` are as for that block. On a link of
    several users the payloads are dealt to the users in turn, unless `user` names one.
    """
    link = with_wifi_choices(load_profile(profile, sample_rate), he, primary, mcs)
    contents = _as_payloads(payloads)
    if user is not None and whole("user", user) not in range(link.users):
        raise ValueError(f"user must be from 0 to {link.users - 1}, not {user}")
    if whole("gap", gap) < 0:
        raise ValueError(f"gap must not be negative, but is {gap}")
    users = [index % link.users if user is None else int(user) for index in range(len(contents))]
    core, name = core_link(link, mcs), str(mcs or link.mcs)
    try:
        rows = _core.transmit(core, name, contents, users, int(gap), whole("aggregate", aggregate))
    except ValueError:
        _name_wrong_length(core, name, contents, users)
        raise
    return _stacked(rows)


@overload
def simulate_channel(
    samples: ArrayLike,
    model: Model = ...,
    *,
    redraw_every: int | None = ...,
    return_taps: Literal[False] = ...,
    profile: ProfileLike | None = ...,
    **settings: Any,
) -> Samples: ...
@overload
def simulate_channel(
    samples: ArrayLike,
    model: Model = ...,
    *,
    redraw_every: int | None = ...,
    return_taps: Literal[True],
    profile: ProfileLike | None = ...,
    **settings: Any,
) -> tuple[Samples, Samples]: ...
def simulate_channel(
    samples: ArrayLike,
    model: Model = "moving",
    *,
    redraw_every: int | None = None,
    return_taps: bool = False,
    profile: ProfileLike | None = None,
    **settings: Any,
) -> Samples | tuple[Samples, Samples]:
    """Passes `samples` through a channel, and returns (receive antennas, samples).

    `model` and the `settings` are the arguments of the block `fading_channel`, except `redraw_tag`.
    The result has the length of the input, and does not have the block's latency.

    - `redraw_every`: a fresh channel starts after each so many samples.
    - `return_taps`: also return each path's true gain, as (samples, receive antennas, transmit
      antennas, paths).
    - `profile`: gives the sample rate, unless `sample_rate` does. Without either the rate is 10
      MS/s, which is wrong for the profile "flat".
    """
    sent = _as_antennas(samples)
    names = [field.name for field in fields(Fading) if field.name != "model"]
    for name in settings.keys() - names:
        raise unknown("setting", name, names)
    if profile is not None:
        settings["sample_rate"] = load_profile(profile, settings.get("sample_rate")).sample_rate
    fading = Fading(model, **{"tx_antennas": len(sent)} | settings)
    if redraw_every is not None and whole("redraw_every", redraw_every) < 1:
        raise ValueError(f"redraw_every must be positive, not {redraw_every}")
    redraws = range(0, sent.shape[1], int(redraw_every or sent.shape[1] or 1))
    channel = _core.ChannelSimulator(fading.core_config())
    latency = channel.latency()
    padded = np.pad(sent, ((0, 0), (0, latency)))
    rows = channel.run(padded, list(redraws), flag("return_taps", return_taps))
    if not return_taps:
        return _stacked(rows)[:, latency:]
    taps = rows.pop().reshape(-1, len(rows), len(sent), channel.paths())
    return _stacked(rows)[:, latency:], taps[latency:]


@overload
def receive(
    samples: ArrayLike,
    profile: ProfileLike = ...,
    *,
    sample_rate: float | None = ...,
    user: int | Literal["all"] = ...,
    threads: int = ...,
    details: bool = ...,
    raw: bool = ...,
    bad_frames: bool = ...,
    unread: Literal[False] = ...,
    **settings: Any,
) -> list[Frame]: ...
@overload
def receive(
    samples: ArrayLike,
    profile: ProfileLike = ...,
    *,
    sample_rate: float | None = ...,
    user: int | Literal["all"] = ...,
    threads: int = ...,
    details: bool = ...,
    raw: bool = ...,
    bad_frames: bool = ...,
    unread: bool,
    **settings: Any,
) -> list[Frame | UnreadFrame]: ...
def receive(
    samples: ArrayLike,
    profile: ProfileLike = "siso",
    *,
    sample_rate: float | None = None,
    user: int | Literal["all"] = 0,
    threads: int = 0,
    details: bool = False,
    raw: bool = False,
    bad_frames: bool = False,
    unread: bool = False,
    **settings: Any,
) -> Sequence[Frame | UnreadFrame]:
    """Returns a `Frame` for each payload in `samples`: (antennas, samples), or one antenna's
    vector.

    - `sample_rate`, `user`, `threads`: as for the block `receiver`.
    - `details`: add each frame's `channel`, `subcarriers`, `step_seconds` and `symbols`.
    - `raw`: add each frame's samples.
    - `bad_frames`: also return the frames whose CRC fails.
    - `unread`: also return an `UnreadFrame` for each 802.11 frame that cannot be read, in its place
      among the others.
    - `settings`: any of the receiver's `Settings`.
    """
    heard = _as_antennas(samples)
    receiver = FrameReceiver(
        load_profile(profile, sample_rate),
        len(heard),
        user=user,
        threads=threads,
        details=details,
        raw=raw,
        bad_frames=bad_frames,
        unread=unread,
        **settings,
    )
    frames, length = [], heard.shape[1]
    for first in range(0, length, _PIECE):
        frames += receiver.push(heard[:, first : first + _PIECE], first + _PIECE >= length)
    return frames


def _as_payloads(payloads: Any) -> list[bytes]:
    if isinstance(payloads, bytes | bytearray | str) or not isinstance(payloads, Iterable):
        raise ValueError(f"payloads must be a list of bytes, not {type(payloads).__name__}")
    contents = []
    for index, payload in enumerate(payloads):
        is_array = isinstance(payload, np.ndarray) and (payload.dtype, payload.ndim) == ("u1", 1)
        if not (is_array or isinstance(payload, bytes | bytearray | memoryview)):
            raise ValueError(f"payloads[{index}] must be bytes, or a vector of uint8")
        contents.append(bytes(payload))
    return contents


def _name_wrong_length(
    core: _core.LinkConfig, mcs: str, payloads: list[bytes], users: list[int]
) -> None:
    """The core refuses a payload that fits no frame, but cannot say which."""
    core.frame_samples(0, mcs, 1)  # A wrong MCS is no payload's fault.
    for index, (payload, user) in enumerate(zip(payloads, users, strict=True)):
        try:
            core.frame_samples(user, mcs, len(payload))
        except ValueError as error:
            raise ValueError(f"payloads[{index}]: {error}") from None


def _as_antennas(samples: ArrayLike) -> Samples:
    try:
        array = np.asarray(samples)
    except ValueError as error:
        raise ValueError("samples must be equally many for each antenna") from error
    if array.dtype.kind != "c":
        raise ValueError(f"samples must be complex, not {array.dtype}")
    if array.ndim != 1 and not (array.ndim == 2 and 1 <= len(array) <= _core.MAX_ANTENNAS):
        raise ValueError(
            f"samples must be a vector, or have the shape (antennas, samples) with 1 to "
            f"{_core.MAX_ANTENNAS} antennas, not {array.shape}"
        )
    with np.errstate(over="ignore", invalid="ignore"):
        return np.asarray(np.atleast_2d(array), np.complex64)


def _stacked(rows: list[Samples]) -> Samples:
    return rows[0][None] if len(rows) == 1 else np.stack(rows)
