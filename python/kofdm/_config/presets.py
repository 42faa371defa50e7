"""Each paper's best receiver, as settings. docs/papers.md names the papers."""

from typing import Any

from .._checks import choose

Preset = dict[str, Any]

_CYCLIC_EM: Preset = {
    "method": "em",
    "schedule": "cyclic",
    "iterations": 4,
    "order": 1,
    "use_prefix": False,
    "decoder_in_loop": False,
}

OFDM_PRESETS: dict[str, Preset] = {
    # Section V-B: soft symbols and the prefix.
    "siso-paper": _CYCLIC_EM | {"use_prefix": True},
    # Its abstract counts the outer code in. It names no number of iterations.
    "mimo-paper": _CYCLIC_EM | {"decoder_in_loop": True},
    # Figures 1.5 and 1.8.
    "chapter": _CYCLIC_EM | {"schedule": "helix", "decoder_in_loop": True},
    # Section IV-B: each block alone, uncoded. Its E-step as printed falls short of its figure 2.
    "ksp-paper": _CYCLIC_EM | {"order": 0, "iterations": 10},
}
FLAT_PRESETS: dict[str, Preset] = {
    # (38). The steady state that figures 9 and 10 show needs PSK, and a channel that moves.
    "flat-paper": {"tracker": "fading_memory", "alpha": 1.1, "recover": False},
}
RECEIVER_PRESETS = OFDM_PRESETS | {
    name: {"tracker": preset["tracker"]} for name, preset in FLAT_PRESETS.items()
}


def preset_settings(name: object, presets: dict[str, Preset], defaults: object) -> Preset:
    """A value for each setting that `presets` decide: that of `defaults` if `name` is None."""
    if name is None:
        return {key: getattr(defaults, key) for preset in presets.values() for key in preset}
    if isinstance(name, str) and name in (OFDM_PRESETS | FLAT_PRESETS).keys() - presets.keys():
        raise ValueError(
            f"the preset '{name}' is for another kind of link: choose from {', '.join(presets)}"
        )
    return choose("preset", name, presets)
