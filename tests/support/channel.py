"""Plays arrays through the fading channel."""

import numpy as np
import pmt
from gnuradio import blocks, gr, kofdm
from gnuradio.kofdm._simulation import ArraySink

from .links import SIGNAL_POWER

RATE = 10e6


def run(inputs, *model, period=0, chunk=10**6, **options):
    """The antennas' outputs, and the gains. A fresh channel begins every `period` samples."""
    channel = kofdm.fading_channel(*model, tx_antennas=len(inputs), **{"snr_db": np.inf} | options)
    graph = gr.top_block()
    offsets = range(0, len(inputs[0]), period) if period else []
    tags = [
        gr.python_to_tag((offset, pmt.intern("packet_len"), pmt.PMT_T, pmt.PMT_F))
        for offset in offsets
    ]
    for port, samples in enumerate(inputs):
        graph.connect(blocks.vector_source_c(samples, False, 1, tags), (channel, port))
    antennas = options.get("rx_antennas", 1)
    sinks = [
        ArraySink(width) for width in [1] * antennas + [channel.paths() * antennas * len(inputs)]
    ]
    for port, sink in enumerate(sinks):
        graph.connect((channel, port), sink)
    graph.run(chunk)
    return [np.concatenate(sink.pieces) for sink in sinks]


def alone(count, fields, **options):
    """What each antenna hears without signal and noise, in units of the signal's amplitude."""
    *antennas, _ = run(
        [np.zeros(count)], "awgn", interferers=kofdm.Interferers(**fields), **options
    )
    return np.squeeze(antennas) / np.sqrt(options.get("signal_power", SIGNAL_POWER))


def decibels(samples):
    return 10 * np.log10(np.mean(abs(samples) ** 2))
