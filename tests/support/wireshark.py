"""What Wireshark reads in the file a.pcap."""

import subprocess


def tshark(*fields):
    command = ["tshark", "-n", "-r", "a.pcap", "-o", "wlan.check_checksum:TRUE", "-T", "fields"]
    result = subprocess.run(
        [*command, *(f"-e{field}" for field in fields)],
        capture_output=True,
        text=True,
        timeout=100,
        check=True,
    )
    return [line.split("\t") for line in result.stdout.splitlines()]


def packets(*fields):
    """For each packet, the fields that it has, as numbers where they are."""
    return [
        {field: _value(text) for field, text in zip(fields, row, strict=True) if text}
        for row in tshark(*fields)
    ]


def _value(text):
    """Wireshark's releases differ in how they write a flag."""
    text = {"True": "1", "False": "0"}.get(text, text)
    try:
        return int(text, 16) if text.startswith("0x") else float(text)
    except ValueError:
        return text
