"""Tells the kinds of recording apart, and joins files into one set of antennas."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from .._checks import choose, positive_hertz
from .._core import MAX_ANTENNAS
from . import sigmf
from .file_meta import is_header, read_file_meta
from .formats import ENDINGS, FORMATS, SampleFormat, guess_format
from .recording import Recording, Segment
from .wav import is_wav, read_wav

PathLike = str | os.PathLike[str]

_GQRX_NAME = re.compile(r"gqrx_\d+_\d+_(\d+)_(\d+)_fc\.raw$")


@dataclass(frozen=True)
class Inputs:
    recordings: list[Recording]
    sample_rate: float | None
    warnings: list[str]

    @property
    def antennas(self) -> int:
        return sum(recording.channels for recording in self.recordings)

    @property
    def samples(self) -> int | None:
        counts = [each.samples for each in self.recordings if each.samples is not None]
        return min(counts, default=None)

    @property
    def files(self) -> list[Path]:
        return [path for each in self.recordings for path in (each.path, *each.other_files)]

    def format_hint(self) -> str | None:
        """For raw files that lose frames."""
        for recording in self.recordings:
            guess = _guess(recording.path) if recording.is_raw else None
            if guess and FORMATS[guess] != recording.format:
                return (
                    f"{recording.path} was read as {recording.format.name} but looks like {guess}: "
                    f"try --format {guess}"
                )
        return None


def as_paths(paths: PathLike | Sequence[PathLike]) -> list[Path]:
    return [Path(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]


def check_antennas(count: int) -> None:
    if not 1 <= count <= MAX_ANTENNAS:
        raise ValueError(f"antennas must be from 1 to {MAX_ANTENNAS}, not {count}")


def open_inputs(
    paths: Sequence[Path], format_name: str | None, sample_rate: float | None
) -> Inputs:
    """A given format must agree with what a file states; a given rate replaces the stated one."""
    form = None if format_name is None else choose("format", format_name, FORMATS)
    recordings = [recording for path in paths for recording in _open(path, form)]
    warnings = [f"{each.path}: {text}" for each in recordings for text in each.warnings]
    stated = sorted({each.sample_rate for each in recordings if each.sample_rate})
    if len(stated) > 1:
        raise ValueError(f"the files differ in their sample rates: {stated[0]:g} and {stated[1]:g}")
    if sample_rate is None:
        sample_rate = stated[0] if stated else None
    else:
        positive_hertz("sample_rate", sample_rate)
        if stated and stated[0] != sample_rate:
            warnings.append(f"the recording states a rate of {stated[0]:g}; using {sample_rate:g}")
    inputs = Inputs(recordings, sample_rate, warnings)
    check_antennas(inputs.antennas)
    if len({each.samples for each in recordings} - {None}) > 1:
        warnings.append(f"the files differ in length; reading {inputs.samples:,} samples of each")
    return inputs


def is_recording(path: Path) -> bool:
    """Whether a file exists and holds samples, by its name, its header or, for .dat, its look."""
    if not path.is_file():
        return False
    ending = path.suffix.lower()
    return bool(
        (_guess(path) if ending == ".dat" else ending in ENDINGS)
        or ending in (".wav", *sigmf.ENDINGS)
        or _GQRX_NAME.search(path.name)
        or is_wav(head := _head(path))
        or is_header(head)
        or _detached_header(path)
    )


def _open(path: Path, form: SampleFormat | None) -> list[Recording]:
    path.stat()
    try:
        recordings = _read(path, form)
        if form and form != recordings[0].format:
            raise ValueError(f"it states the format {recordings[0].format.name}, not {form.name}")
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error
    return recordings


def _read(path: Path, form: SampleFormat | None) -> list[Recording]:
    if path.is_dir():
        raise ValueError("this is a folder")
    if not path.is_file():
        return [_read_raw(path, form, None)]
    if not (head := _head(path)):
        raise ValueError("the file is empty")
    ending = path.suffix.lower()
    is_bare_data = ending == sigmf.DATA and form and not path.with_suffix(sigmf.META).exists()
    if ending in sigmf.ENDINGS and not is_bare_data:
        return sigmf.read_sigmf(path)
    if is_wav(head):
        return [read_wav(path)]
    if ending == ".wav" and not form:
        raise ValueError("it is named .wav but has no WAV header")
    if is_header(head):
        return [read_file_meta(path.with_suffix("") if ending == ".hdr" else path, path)]
    if header := _detached_header(path):
        return [read_file_meta(path, header)]
    return [_read_raw(path, form, path.stat().st_size)]


def _detached_header(path: Path) -> Path | None:
    header = path.with_name(path.name + ".hdr")
    return header if header.is_file() and is_header(_head(header)) else None


def _read_raw(path: Path, form: SampleFormat | None, size: int | None) -> Recording:
    gqrx = _GQRX_NAME.search(path.name)
    form = form or (FORMATS["cf32"] if gqrx else ENDINGS.get(path.suffix.lower()))
    if form is None:
        guess = _guess(path)
        raise ValueError(
            f"the sample format is unknown: give it as one of {', '.join(FORMATS)}"
            + (f"; it looks like {guess}" if guess else "")
        )
    return Recording(
        path,
        form,
        [Segment(0, size)],
        sample_rate=float(gqrx[2]) if gqrx else None,
        frequency_hz=float(gqrx[1]) if gqrx else None,
        is_raw=True,
    )


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(256)


def _guess(path: Path) -> str | None:
    """From pieces all over the file, as much of it may be silence."""
    if not path.is_file():
        return None
    piece = 2**14
    stride = max(path.stat().st_size // (64 * piece), 1) * piece
    data = b""
    with path.open("rb") as file:
        for index in range(64):
            file.seek(index * stride)
            data += file.read(piece)
    return guess_format(data)
