"""One signal in each kind of recording, written by other programs than ours wherever possible."""

import json
import struct

import numpy as np
import pmt
import scipy.io
import sigmf
import soundfile
from gnuradio import blocks, gr

RATE = 2e6
FREQUENCY = 5.89e9


def parts(samples, dtype, level=1.0):
    """Interleaved I and Q, at `level` times full scale. Several antennas are rows."""
    values = np.ascontiguousarray(np.transpose(samples), complex).view(float).ravel() * level
    if np.dtype(dtype).kind != "f":
        limits = np.iinfo(dtype)
        middle = (limits.max + limits.min) / 2 if limits.min == 0 else 0
        values = np.rint(values * (limits.max - middle) + middle)
    return values.astype(dtype)


def raw(name, dtype):
    def write(folder, samples, level):
        parts(samples, dtype, level).tofile(folder / name)
        return folder / name

    return write


def wav(subtype, container="WAV", length=None):
    def write(folder, samples, level):
        path = folder / "SDRSharp_20260101_120000Z_5890000000Hz_IQ.wav"
        soundfile.write(
            path, parts(samples, float, level).reshape(-1, 2), int(RATE), subtype, format=container
        )
        if length is not None:
            content = bytearray(path.read_bytes())
            struct.pack_into("<I", content, content.index(b"data") + 4, length)
            path.write_bytes(content)
        return path

    return write


def chunked_wav(folder, samples, level):
    """As a KiwiSDR writes it."""
    data = parts(samples, "<i2", level).tobytes()
    chunks = [(b"fmt ", struct.pack("<HHIIHH", 1, 2, int(RATE), 4 * int(RATE), 4, 16))]
    for start in range(0, len(data), 128):
        chunks += [(b"kiwi", b"0123456789"), (b"data", data[start : start + 128])]
    body = b"WAVE" + b"".join(name + struct.pack("<I", len(each)) + each for name, each in chunks)
    (folder / "kiwi.wav").write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
    return folder / "kiwi.wav"


def npy(dtype):
    def write(folder, samples, level):
        np.save(folder / "signal.npy", (level * samples).astype(dtype))
        return folder / "signal.npy"

    return write


def mat(dtype, **options):
    def write(folder, samples, level):
        others = {"fs": RATE, "note": "text", "gain": 1j, "settings": {"taps": np.ones(9, complex)}}
        variables = others | {"iq": (level * samples).astype(dtype), "last": np.ones(50)}
        scipy.io.savemat(folder / "signal.mat", variables, **options)
        return folder / "signal.mat"

    return write


def file_meta(is_detached, kind="FLOAT", tags=()):
    def write(folder, samples, level):
        path, graph = folder / "meta.bin", gr.top_block()
        if kind == "FLOAT":
            source, size = blocks.vector_source_c(samples * level, False, 1, list(tags)), 8
        else:
            source, size = (
                blocks.vector_source_s(parts(samples, "<i2", level).tolist(), False, 2),
                4,
            )
        sink = blocks.file_meta_sink(
            size,
            str(path),
            RATE,
            1,
            getattr(blocks, f"GR_FILE_{kind}"),
            True,
            1000,
            detached_header=is_detached,
        )
        graph.connect(source, sink)
        graph.run()
        sink.close()
        return path

    return write


def old_file_meta(is_detached):
    """Up to GNU Radio 3.8.2, a dictionary's entries were marked as pairs."""

    def write(folder, samples, level):
        path = file_meta(is_detached)(folder, samples, level)
        headers = path.with_name(path.name + ".hdr") if is_detached else path
        content = headers.read_bytes().replace(b"\x09\x07\x02\x00", b"\x07\x07\x02\x00")
        assert pmt.length(pmt.deserialize_str(content[:149])) == 8
        headers.write_bytes(content)
        return path

    return write


def sigmf_recording(folder, samples, level, datatype="cf32_le", stem="signal"):
    kind, _, order = datatype[1:].partition("_")
    dtype = f"{'>' if order == 'be' else '<'}{kind[0]}{int(kind[1:]) // 8}"
    parts(samples, dtype, level).tofile(folder / f"{stem}.sigmf-data")
    fields = {
        "core:datatype": datatype,
        "core:sample_rate": RATE,
        "core:num_channels": len(np.atleast_2d(samples)),
    }
    recording = sigmf.SigMFFile(data_file=folder / f"{stem}.sigmf-data", global_info=fields)
    recording.add_capture(0, {"core:frequency": FREQUENCY})
    recording.tofile(folder / stem)
    return recording


def sigmf_pair(datatype, ending="meta"):
    def write(folder, samples, level):
        sigmf_recording(folder, samples, level, datatype)
        return folder / f"signal.sigmf-{ending}"

    return write


def sigmf_archive(folder, samples, level):
    sigmf_recording(folder, samples, level, "ci16_le").archive(folder / "packed.sigmf")
    return folder / "packed.sigmf"


def sigmf_collection(folder, samples, level):
    stems = [f"antenna{n}" for n in range(len(np.atleast_2d(samples)))]
    for stem, row in zip(stems, np.atleast_2d(samples), strict=True):
        sigmf_recording(folder, row, level, stem=stem)
    sigmf.SigMFCollection([f"{stem}.sigmf-meta" for stem in stems], base_path=folder).tofile(
        folder / "all"
    )
    return folder / "all.sigmf-collection"


def sigmf_with_headers(folder, samples, level):
    data = parts(samples, "<f4", level).tobytes()
    (folder / "foreign.bin").write_bytes(
        b"first" + data[:8000] + b"the second" + data[8000:] + b"end"
    )
    top = {
        "core:datatype": "cf32_le",
        "core:sample_rate": RATE,
        "core:dataset": "foreign.bin",
        "core:trailing_bytes": 3,
    }
    captures = [
        {"core:sample_start": 0, "core:header_bytes": 5},
        {"core:sample_start": 1000, "core:header_bytes": 10},
    ]
    (folder / "foreign.sigmf-meta").write_text(json.dumps({"global": top, "captures": captures}))
    return folder / "foreign.sigmf-meta"


SIGMF_TYPES = [
    "ci8",
    "cu8",
    *(
        f"c{kind}_{order}"
        for kind in ("f32", "f64", "i16", "u16", "i32", "u32")
        for order in ("le", "be")
    ),
]
WITHOUT_RATE = {
    "file sink": raw("signal.cfile", "<f4"),
    "rx_samples_to_file": raw("usrp_samples.dat", "<i2"),
    "hackrf_transfer -r": raw("signal.cs8", "i1"),
    "rtl_sdr": raw("signal.cu8", "u1"),
    "doubles": raw("signal.cf64", "<f8"),
    **{
        f"urh {ending}": raw(f"signal.complex{ending}", dtype)
        for ending, dtype in {
            "": "<f4",
            "16s": "i1",
            "16u": "u1",
            "32s": "<i2",
            "32u": "<u2",
        }.items()
    },
}
ARRAYS = {
    "npy": npy("<c16"),
    "npy, big-endian singles": npy(">c8"),
    "mat": mat(complex),
    "mat, compressed singles": mat(np.complex64, do_compression=True),
}
WITH_RATE = {
    "gqrx": raw("gqrx_20260101_120000_5890000000_2000000_fc.raw", "<f4"),
    "file meta": file_meta(False),
    "file meta, detached": file_meta(True),
    "file meta, shorts": file_meta(False, "SHORT"),
    "old file meta": old_file_meta(False),
    "old file meta, detached": old_file_meta(True),
    "kiwisdr": chunked_wav,
    "hackrf_transfer -w": wav("PCM_U8"),
    **{f"wav {kind}": wav(kind) for kind in ("PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")},
    "wav, extensible": wav("PCM_16", "WAVEX"),
    "rf64": wav("PCM_16", "RF64"),
    **{f"wav of length {size}": wav("PCM_16", length=size) for size in (0, 400, 2**32 - 1)},
    **{f"sigmf {datatype}": sigmf_pair(datatype) for datatype in SIGMF_TYPES},
    "sigmf by its data": sigmf_pair("cf32_le", "data"),
    "sigmf archive": sigmf_archive,
    "sigmf collection": sigmf_collection,
    "sigmf with headers": sigmf_with_headers,
}
KINDS = WITHOUT_RATE | ARRAYS | WITH_RATE
