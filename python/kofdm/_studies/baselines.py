"""The receivers that the demo and the mobility experiments compare, by their labels."""

from typing import Any

RECEIVERS: dict[str, dict[str, Any]] = {
    "preamble estimate, held": {"method": "held"},
    "the chapter's best EM": {"preset": "chapter"},
    "kofdm default": {},
}
