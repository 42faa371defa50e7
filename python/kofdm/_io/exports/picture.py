"""A picture of the last good frame of each link, half and user: its channel and constellation."""

from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from ..._pdus import Metadata, half_of, user_of
from .export import Export, Origin, doppler_text

ENDINGS = (".png", ".pdf", ".svg")

_Sender = tuple[float, str, float, int]
"""A link's shift and profile, where several links are received, then the offset of a half of its
channel, and the user."""


def gains_db(metadata: Metadata, channel: NDArray[Any]) -> NDArray[np.float64]:
    """(steps, subcarriers) over the mean of all antenna pairs, and NaN where none is in use."""
    band = np.array(metadata["subcarriers"])
    power = np.mean(abs(channel.reshape(metadata["shape"]).astype(complex)) ** 2, axis=(1, 2))
    gains = np.full((len(power), band[-1] - band[0] + 1), np.nan)
    gains[:, band - band[0]] = 10 * np.log10(power / (power.mean() or 1) + 1e-6)
    return gains


class Picture(Export):
    ports = ("channel", "symbols")

    def __init__(self, file: BinaryIO, origin: Origin) -> None:
        super().__init__(file, origin)
        self._kept: dict[tuple[_Sender, str], tuple[Metadata, NDArray[Any]]] = {}
        self._has_users: dict[_Sender, bool] = {}

    def add(self, port: str, metadata: Metadata, values: Any) -> None:
        """Until a good frame comes, a bad one shows what is wrong."""
        sender = (
            metadata.get("shift_hz", 0),
            metadata.get("profile", ""),
            metadata.get("offset_hz", 0),
            user_of(metadata),
        )
        self._has_users[sender] = self.origin.link.users > 1
        key = (sender, port)
        if (
            metadata["checksum_ok"]
            or key not in self._kept
            or not self._kept[key][0]["checksum_ok"]
        ):
            self._kept[key] = (metadata, values)

    def end(self) -> None:
        from matplotlib.figure import Figure

        senders = sorted(
            s for s in self._has_users if all((s, p) in self._kept for p in self.ports)
        )
        figure = Figure(figsize=(12, 4.8 * max(len(senders), 1)), layout="constrained")
        if senders:
            rows = figure.add_gridspec(len(senders))
            for row, sender in enumerate(senders):
                self._draw(figure.add_subfigure(rows[row]), sender)
        else:
            figure.suptitle("No frame with a good header was found")
        figure.savefig(self.file, format=Path(self.file.name).suffix[1:].lower(), dpi=110)

    def _draw(self, figure: Any, sender: _Sender) -> None:
        metadata, channel = self._kept[sender, "channel"]
        shift_hz, profile, _, user = sender
        band, gains = metadata["subcarriers"], gains_db(metadata, channel)
        left, right = figure.subplots(1, 2, gridspec_kw={"width_ratios": (3, 2)})
        extent = (0, 1e6 * metadata["step_seconds"] * len(gains), band[0] - 0.5, band[-1] + 0.5)
        image = left.imshow(
            gains.T,
            extent=extent,
            origin="lower",
            aspect="auto",
            vmin=-20,
            vmax=8,
            interpolation="nearest",
        )
        left.set(title="channel, over all antenna pairs", xlabel="time, µs", ylabel="subcarrier")
        figure.colorbar(image, ax=left, label="gain over the mean, dB")

        symbols = self._kept[sender, "symbols"][1]
        right.plot(symbols.real, symbols.imag, ".", markersize=2.5)
        right.set(title="equalised symbols", xlabel="I", ylabel="Q")
        right.set(xlim=(-1.6, 1.6), ylim=(-1.6, 1.6), aspect="equal")
        figure.suptitle(
            (f"{profile} at {shift_hz / 1e6:+.3f} MHz. " if profile else "")
            + (f"User {user}'s" if self._has_users[sender] else "The")
            + (f" {half}'s" if (half := half_of(metadata)) else "")
            + " frame at sample {sample:,}: {mcs}, SNR {snr_db:.1f} dB, ".format(**metadata)
            + f"{doppler_text(metadata)}, "
            + ("good CRC" if metadata["checksum_ok"] else "bad CRC")
        )
