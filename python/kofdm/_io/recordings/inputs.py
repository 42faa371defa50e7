"""Tells the kinds of recording apart, and joins files into one set of antennas."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..._checks import choose, positive_hertz
from ..._core import MAX_ANTENNAS
from . import portapack, sigmf
from .endings import find_file
from .file_meta import is_header, read_file_meta
from .formats import ENDINGS, FORMATS, SampleFormat, guess_format, is_text
from .mat import SAVE_ADVICE, is_mat, read_mat
from .names import read_name
from .npy import is_npy, read_npy
from .recording import Recording, Segment
from .sdriq import is_sdriq, read_sdriq
from .table import is_table, read_table
from .wav import is_wav, read_wav

PathLike = str | os.PathLike[str]

_MAT_VARIABLE = re.compile(r"(.+\.mat):(\w+)", re.IGNORECASE)


@dataclass(frozen=True)
class _Container:
    """A kind of file that states its format, and is told by its first bytes."""

    has_header: Callable[[bytes], bool]
    read: Callable[[Path], list[Recording]]
    ending: str | None = None
    header_name: str = ""

    def refuse(self, _path: Path) -> list[Recording]:
        raise ValueError(f"it is named {self.ending} but has no {self.header_name}")


def _read_with_header(path: Path) -> list[Recording]:
    return [read_file_meta(path.with_suffix("") if path.suffix.lower() == ".hdr" else path, path)]


_CONTAINERS = (
    _Container(is_wav, lambda path: [read_wav(path)], ".wav", "WAV header"),
    _Container(is_npy, read_npy, ".npy", "NumPy header"),
    _Container(is_mat, read_mat, ".mat", f"level 5 MAT header: {SAVE_ADVICE}"),
    _Container(is_sdriq, read_sdriq, ".sdriq", "header of SDRangel 4.2.1 or later with a good CRC"),
    _Container(is_header, _read_with_header),
)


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
        for recording in (each for each in self.recordings if each.is_raw):
            if is_text(excerpt := _excerpt(recording.path)):
                return f"{recording.path} looks like text, not like samples"
            guess = guess_format(excerpt)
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
    if _reader(path, None):
        return True
    if path.suffix.lower() == ".dat":
        return guess_format(_excerpt(path)) is not None
    return _named_format(path) is not None


def _open(path: Path, form: SampleFormat | None) -> list[Recording]:
    variable = None if path.exists() else _MAT_VARIABLE.fullmatch(path.name)
    path = path.with_name(variable[1]) if variable else path
    path.stat()
    try:
        recordings = read_mat(path, variable[2]) if variable else _read(path, form)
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
    if not _head(path):
        raise ValueError("the file is empty")
    if samples := portapack.samples_beside(path):
        return _read(samples, form)
    read = _reader(path, form) or (read_table if form is None and is_table(path) else None)
    return read(path) if read else [_read_raw(path, form, path.stat().st_size)]


def _reader(path: Path, form: SampleFormat | None) -> Callable[[Path], list[Recording]] | None:
    """None for a raw file."""
    ending, head = path.suffix.lower(), _head(path)
    is_bare_data = ending == sigmf.DATA and form and not find_file(path.with_suffix(sigmf.META))
    if ending in sigmf.ENDINGS and not is_bare_data:
        return sigmf.read_sigmf
    for container in _CONTAINERS:
        if container.has_header(head):
            return container.read
    if header := _detached_header(path):
        return lambda path: [read_file_meta(path, header)]
    named = [each for each in _CONTAINERS if each.ending == ending and not form]
    return named[0].refuse if named else None


def _detached_header(path: Path) -> Path | None:
    header = find_file(path.with_name(path.name + ".hdr"))
    return header if header and is_header(_head(header)) else None


def _read_raw(path: Path, form: SampleFormat | None, size: int | None) -> Recording:
    stated = portapack.read_settings(path) or read_name(path.name)
    form = form or _named_format(path)
    if form is None:
        raise ValueError(_why_unknown(path))
    return Recording(
        path,
        form,
        [Segment(0, size, frequency_hz=stated.frequency_hz)],
        sample_rate=stated.sample_rate,
        other_files=[stated.file] if stated.file else [],
        is_raw=True,
    )


def _named_format(path: Path) -> SampleFormat | None:
    return read_name(path.name).format or ENDINGS.get(path.suffix.lower())


def _why_unknown(path: Path) -> str:
    if path.suffix.lower() == ".npz":
        return ".npz archives are not read: write the one array with numpy.save"
    if is_text(excerpt := _excerpt(path)):
        return "the sample format is unknown, and it looks like text, not like samples"
    guess = guess_format(excerpt)
    return f"the sample format is unknown: give it as one of {', '.join(FORMATS)}" + (
        f"; it looks like {guess}" if guess else ""
    )


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(256)


def _excerpt(path: Path) -> bytes:
    """Pieces from all over the file, as much of it may be silence."""
    if not path.is_file():
        return b""
    piece = 2**14
    stride = max(path.stat().st_size // (64 * piece), 1) * piece
    data = b""
    with path.open("rb") as file:
        for index in range(64):
            file.seek(index * stride)
            data += file.read(piece)
    return data
