"""The settings of the receivers that the default is compared with."""

HELD = {"method": "held"}
PAPER_EM = {
    "method": "em",
    "schedule": "cyclic",
    "order": 1,
    "iterations": 4,
    "decoder_in_loop": False,
}
