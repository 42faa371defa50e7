"""The frames' own samples, one after another, as a SigMF recording."""

from pathlib import Path
from typing import Any, BinaryIO

from ..._pdus import Metadata, half_of
from ..recordings.captures import Capture
from ..recordings.writers import Writer
from .export import Export, Origin, tuned_hz


class RawFrames(Export):
    ports = ("raw",)

    def __init__(self, writer: Writer, files: dict[Path, BinaryIO], origin: Origin) -> None:
        super().__init__(files[writer.files[0]], origin)
        self._writer, self._samples = writer, 0
        writer.begin(files)

    def add(self, port: str, metadata: Metadata, values: Any) -> None:
        rows = values.reshape(metadata["shape"])
        if (hertz := tuned_hz(metadata)) != self._writer.captures[-1].frequency_hz:
            self._writer.note_capture(Capture(self._samples, self._samples, hertz))
        self._writer.write(rows)
        verdict = "good" if metadata["checksum_ok"] else "bad"
        label = metadata["mcs"], half_of(metadata), f"{verdict} CRC"
        self._writer.annotations.append(
            {
                "core:sample_start": self._samples,
                "core:sample_count": rows.shape[1],
                "core:label": ", ".join(filter(None, label)),
                "core:comment": "from sample {sample}, SNR {snr_db:.1f} dB".format(**metadata),
            }
        )
        self._samples += rows.shape[1]

    def end(self) -> None:
        self._writer.end()
