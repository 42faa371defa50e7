"""The options of `kofdm tx` that shape an 802.11ax frame, or choose a half of 40 MHz."""

import dataclasses
from typing import Any

import click

from .._config.formats import format_named
from .._config.formats.parameters import He
from .._config.profile import Profile, with_wifi_choices
from .common import options, refuse_unless

_HE_KEYS = [field.name for field in dataclasses.fields(He)]
WIFI_KEYS = [*_HE_KEYS, "primary"]


def _he_option(name: str, kind: type, metavar: str, text: str) -> Any:
    default = getattr(He(), name.removeprefix("--").replace("-", "_"))
    described = f"For 802.11ax: {text}  [default: the profile's, or {default}]"
    return click.option(name, type=kind, metavar=metavar, help=described)


wifi_options = options(
    _he_option("--ltf", int, "N", "the size of the training symbol: 1, 2 or 4."),
    _he_option(
        "--guard-us", float, "US", "the guard: 0.8, or 1.6 with --ltf 2, or 3.2 with --ltf 4."
    ),
    _he_option("--midamble", int, "N", "the data symbols between midambles: 10, 20 or 0 for none."),
    _he_option("--extension-us", float, "US", "the packet extension: 0, 4, 8, 12 or 16."),
    _he_option("--ru", int, "N", "the resource unit's subcarriers: 242, or 106 for he-0 with +er."),
    _he_option("--bss-color", int, "N", "the network's colour, from 0 to 63."),
    click.option(
        "--primary",
        type=click.Choice(["lower", "upper"]),
        help="For wifi-40: the half in which frames of 20 MHz are sent.  "
        "[default: the profile's, or lower]",
    ),
)


def with_wifi_options(link: Profile, mcs: str, values: dict[str, Any]) -> Profile:
    """A profile's choices may wait for a frame that has a use for them, but an option may not."""
    chosen = {key: values[key] for key in _HE_KEYS if values[key] is not None}
    name, *suffixes = mcs.split("+")
    if not name.startswith("he-"):
        flags = {f"--{key.replace('_', '-')}": value for key, value in chosen.items()}
        refuse_unless("an --mcs of 802.11ax, such as he-7", flags)
    if chosen.get("ru") == 106 and (name != "he-0" or "er" not in suffixes):
        raise ValueError("--ru 106 needs the --mcs he-0 with +er")
    if "40" in suffixes or not format_named(link.format).has_halves:
        needed = "the --profile wifi-40 and an --mcs without +40"
        refuse_unless(needed, {"--primary": values["primary"]})
    return with_wifi_choices(link, dataclasses.replace(link.he, **chosen), values["primary"], mcs)
