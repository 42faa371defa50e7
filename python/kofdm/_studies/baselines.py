"""The receivers that the demo and the mobility experiments compare, by their labels."""

from typing import Any

AS_PRINTED = {"assume_white_noise": True}
"""The papers know no other disturbance, so their receivers get no attempt that models one."""

RECEIVERS: dict[str, dict[str, Any]] = {
    "preamble estimate, held": {"method": "held", **AS_PRINTED},
    "the chapter's best EM": {"preset": "chapter", **AS_PRINTED},
    "kofdm default": {},
}
