import re

import pytest
from gnuradio import kofdm

TEXT = """\
sample_rate: 2e6
fft_size: 128
carriers: [[-40, -1], 3, [5, 40]]
pilots:
  count: 6
  first_count: 12
mcs: qpsk-3/4
"""
EXPECTED = kofdm.Profile(
    sample_rate=2e6,
    fft_size=128,
    bands=((*range(-40, 0), 3, *range(5, 41)),),
    pilots=kofdm.Pilots(6, first_count=12),
    mcs="qpsk-3/4",
)


def load(folder, content):
    (folder / "link.yml").write_bytes(content)
    return kofdm.load_profile(folder / "link.yml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_a_file_reads_the_same_from_any_editor(tmp_path, encoding, line_end):
    assert load(tmp_path, TEXT.replace("\n", line_end).encode(encoding)) == EXPECTED


@pytest.mark.parametrize("encoding", ["cp1252", "mac-roman", "cp850"])
def test_a_comment_may_be_in_a_legacy_code_page(tmp_path, encoding):
    text = "# Büro, ±5 µs, Â°\n" + TEXT.replace("128", "128  # größer")
    assert load(tmp_path, text.encode(encoding)) == EXPECTED


@pytest.mark.parametrize(
    "comment",
    [
        "\x80 \x85 more \x9f".encode(),
        bytes(range(0x80, 0xA0)),
        "無線".encode("iso2022_jp"),
        "무선".encode("iso2022_kr"),
    ],
)
@pytest.mark.parametrize("end", [b"", b"\x1a"])
def test_a_comment_may_hold_a_code_pages_control_bytes(tmp_path, comment, end):
    assert load(tmp_path, b"# " + comment + b"\n" + TEXT.encode() + end) == EXPECTED


@pytest.mark.parametrize("quote", ['"', "'"])
def test_numbers_may_be_quoted(tmp_path, quote):
    text = re.sub(r"(?<=[ \[])-?\d[\de]*", rf"{quote}\g<0>{quote}", "version: 1\n" + TEXT)
    assert text.count(quote) == 20
    assert load(tmp_path, text.encode()) == EXPECTED


def test_siso_states_the_defaults():
    assert kofdm.load_profile("siso") == kofdm.Profile()
    assert kofdm.load_profile("alamouti") == kofdm.load_profile("alamouti") != kofdm.Profile()


def test_a_code_is_given_by_its_matrices(tmp_path):
    text = b"""space_time_code:
      a: [[[1j, 0], [0, 1j]], [[0, -1j], [1j, 0]]]
      b: [[[1j, 0], [0, -1j]], [[0, 1j], [1j, 0]]]"""
    code, alamouti = load(tmp_path, text).space_time_code, kofdm.SpaceTimeCode.named("alamouti")
    assert (code.a == 1j * alamouti.a).all()
    assert (code.b == 1j * alamouti.b).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (b"fftsize: 64", "did you mean 'fft_size'"),
        (b"pilots: {cuont: 4}", "did you mean 'count'"),
        (b"fft_size: 64\nfft_size: 128", "given twice"),
        (b"fft_size: many", "fft_size must be a number"),
        (b"fft_size: 1e30", "too large"),
        (b"carriers: [[1, 2000000000]]", "not a range"),
        (b"carriers: 5", "must be a list"),
        (b"pilots: !!map [1, 2]", "mapping"),
        (b"sample_rate: " + b"9" * 400, "too large"),
        (b"version: 2", "reads version 1"),
        (b'version: "2"', "reads version 1, not 2"),
        (b"\nmcs: qpsk\x961/2", "line 2 is not text: save it as UTF-8"),
        (b"", "mapping"),
        (b"mcs: [", "line 1"),
        (b"\xff\x00\x80", "save it as UTF-8"),
        (b"mcs: !!python/object/apply:os.getcwd []", "constructor"),
        (b"bands: [&a [1], *a]", "aliases"),
        (b"[" * 5000, "nested"),
        (b"#" * 70_000, "at most"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_file_is_refused_in_one_line(tmp_path, text, message):
    with pytest.raises(ValueError, match=message) as refusal:
        load(tmp_path, text)
    assert "\n" not in str(refusal.value)


def test_a_profile_is_parsed_once_and_an_edit_is_seen(tmp_path):
    path = tmp_path / "link.yml"
    path.write_text("sample_rate: 1e6\n")
    assert kofdm.load_profile(path) is kofdm.load_profile(path)
    path.write_text("sample_rate: 2e6\n")
    assert kofdm.load_profile(path).sample_rate == 2e6
