"""Channel estimates as one .npz file, written frame by frame."""

import zipfile
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import ArrayLike

from ..._config.formats import format_named
from ..._pdus import Metadata, user_of
from .export import Export, Origin

_KEYS = ("sample", "snr_db", "checksum_ok", "mcs", "step_seconds")


class Channels(Export):
    ports = ("channel",)

    def __init__(self, file: BinaryIO, origin: Origin) -> None:
        super().__init__(file, origin)
        self._archive = zipfile.ZipFile(file, "w")
        self._format = format_named(origin.link.format)
        keys = [*_KEYS, "user"] if origin.link.users > 1 else [*_KEYS]
        keys += ["offset_hz"] if self._format.has_halves else []
        self._columns: dict[str, list[Any]] = {key: [] for key in keys}

    def add(self, port: str, metadata: Metadata, values: Any) -> None:
        index, channel = len(self._columns["sample"]), values.reshape(metadata["shape"])
        # An 802.11 frame may have subcarriers beyond or between the profile's, or lack some.
        band = self.origin.link.bands[user_of(metadata)]
        places = self._format.subcarrier_places(self.origin.link, metadata)
        on_band = np.full((*channel.shape[:-1], len(band)), np.nan, channel.dtype)
        on_band[..., np.isin(band, places)] = channel[..., np.isin(places, band)]
        self._save(f"channel_{index}", on_band)
        if places != list(band):
            self._save(f"whole_channel_{index}", channel)
            self._save(f"subcarriers_{index}", metadata["subcarriers"])
        for key, column in self._columns.items():
            column.append(metadata[key])

    def end(self) -> None:
        with self._archive:
            for key, column in self._columns.items():
                self._save("frame_step_seconds" if key == "step_seconds" else key, column)
            users = self.origin.users
            for user in users:
                name = f"carriers_{user}" if len(users) > 1 else "carriers"
                self._save(name, self.origin.link.bands[user])
            self._save("step_seconds", self.origin.link.step_seconds)

    def _save(self, name: str, values: ArrayLike) -> None:
        with self._archive.open(f"{name}.npy", "w") as member:
            np.save(member, values, allow_pickle=False)
