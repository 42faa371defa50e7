"""The flat-channel trackers against textbook filters, and their blocks on a stream."""

import numpy as np
import pytest
from gnuradio import blocks, gr, kofdm
from scipy.linalg import solve_discrete_are, solve_discrete_lyapunov
from scipy.special import j0
from support.links import gaussian

DOPPLER, SNR_DB, NOISE, ALPHA = 0.004, 20, 0.01, 1.1
BETA = j0(2 * np.pi * DOPPLER)
TX = {2: np.array([[1, 0.8j], [-0.8j, 1]]), 3: 0.3 + 0.7 * np.eye(3), 4: 0.6 + 0.4 * np.eye(4)}
RX = np.array([[1, 0.4], [0.4, 1]])
LINK = kofdm.FlatLink(training=8, period=100)


def through_channel(link, labels, seed, snr_db=SNR_DB):
    """Each gain turns a whole number of times, so the result can be played in a loop."""
    rng = np.random.default_rng(seed)
    sent = link.transmit(labels)
    count = sent.shape[1] // link.code.slots
    turns = np.rint(rng.uniform(-DOPPLER, DOPPLER, (1, 2, link.tx_antennas)) * count)
    channel = np.exp(
        2j * np.pi * (turns * np.arange(count)[:, None, None] / count + rng.random(turns.shape))
    )
    heard = np.einsum("nrt,tn->rn", np.repeat(channel, link.code.slots, axis=0), sent)
    return heard + 10 ** (-snr_db / 20) * gaussian(rng, *heard.shape), channel


def textbook_model(tracker, covariance):
    """F, Q, the first covariance and the fading factor."""
    identity = np.eye(len(covariance))
    if tracker == "second_order":
        radius = 1 - 0.12 * 2 * np.pi * DOPPLER
        f = np.array(
            [[2 * radius * np.cos(2 * np.pi * DOPPLER / np.sqrt(2)), -(radius**2)], [1, 0]]
        )
        stationary = solve_discrete_lyapunov(f, np.diag([1.0, 0]))
        scaled = covariance / stationary[0, 0]
        return (
            np.kron(f, identity),
            np.kron(np.diag([1, 0]), scaled),
            np.kron(stationary, scaled),
            1,
        )
    if tracker == "rls":
        return identity, 0 * identity, 1e4 * identity, 0.98**-0.5
    return (
        BETA * identity,
        (1 - BETA**2) * covariance,
        covariance,
        ALPHA if "fading" in tracker else 1,
    )


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize(
    ("tracker", "code", "alphabet"),
    [
        ("kalman", "alamouti", "qpsk"),
        ("kalman", "three-3/4", "qam16"),
        ("fading_memory", "alamouti", "qam64"),
        ("fading_memory", "four-1/2", "psk8"),
        ("second_order", "alamouti", "qam16"),
        ("second_order", "three-1/2", "qpsk"),
        ("rls", "four-3/4", "qpsk"),
        ("steady_state", "alamouti", "psk8"),
        ("fading_steady_state", "four-1/2", "qpsk"),
    ],
)
def test_the_fast_form_is_the_textbook_filter(tracker, code, alphabet):
    """(14) and (15), with a matrix inverse for each codeword and decisions by exhaustive search."""
    link = kofdm.FlatLink(code, alphabet, training=6, period=40)
    size, links = link.code.symbols, 2 * link.tx_antennas
    heard, _ = through_channel(
        link, np.random.default_rng(1).integers(len(link.points), size=68 * size), 2
    )
    ours = link.track(
        heard,
        tracker=tracker,
        doppler=DOPPLER,
        snr_db=SNR_DB,
        tx_correlation=TX[link.tx_antennas],
        rx_correlation=RX,
        recover=False,
    )

    def rows(symbols):
        return np.kron(np.eye(2), link.code.encode(np.reshape(symbols, (-1, 1)))[..., 0].T)

    f, q, p, alpha = textbook_model(tracker, np.kron(RX, TX[link.tx_antennas]))
    outputs = heard.reshape(2, -1, link.code.slots).transpose(1, 0, 2).reshape(80, -1)
    training = link.training_symbols.reshape(6, size)
    h, labels, channel = np.zeros(len(f)), [], []
    if "steady" in tracker:
        energy = link.code.slots / link.tx_antennas
        p = solve_discrete_are(alpha * f + 0j, np.eye(links), q, NOISE / energy * np.eye(links))
        h = np.linalg.lstsq(
            np.vstack([rows(s) for s in training[:4]]), outputs[:4].ravel(), rcond=None
        )[0]
        np.testing.assert_allclose(ours.variance[0], np.linalg.eigvalsh(p)[::-1], rtol=1e-5)
    for index, y in enumerate(outputs):
        symbols = training[index % 40] if index % 40 < 6 else []
        for unit in np.eye(size)[len(symbols) :]:
            labels.append(
                np.argmin(
                    [np.linalg.norm(y - rows(unit * point) @ h[:links]) for point in link.points]
                )
            )
            symbols = [*symbols, link.points[labels[-1]]]
        x = rows(symbols) @ np.eye(links, len(f))
        gain = p @ x.conj().T @ np.linalg.inv(x @ p @ x.conj().T + NOISE * np.eye(len(x)))
        h = h + gain @ (y - x @ h)
        channel.append(h[:links])
        h, p = f @ h, alpha**2 * f @ (p - gain @ x @ p) @ f.T + q
    assert list(ours.labels) == labels
    np.testing.assert_allclose(ours.channel.reshape(80, -1), channel, atol=2e-4)


@pytest.mark.parametrize("alphabet", ["qpsk", "psk8", "qam16", "qam64"])
def test_nearest_neighbours_differ_in_one_bit(alphabet):
    points = kofdm.FlatLink(alphabet=alphabet).points
    distance = abs(points[:, None] - points) + 9 * np.eye(len(points))
    assert all(bin(a ^ b).count("1") == 1 for a, b in np.argwhere(distance < 1.01 * distance.min()))
    assert np.mean(abs(points) ** 2) == pytest.approx(1)


def run_tracker(heard, link=LINK, *, samples=None, chunk=10**6, **settings):
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    tracker = kofdm.flat_tracker(link, **{"doppler": DOPPLER, "snr_db": SNR_DB} | settings)
    for port, own in enumerate(heard):
        head = blocks.head(gr.sizeof_gr_complex, samples or len(own))
        graph.connect(blocks.vector_source_c(own, True), head, (tracker, port))
    graph.connect(tracker, sink)
    graph.run(chunk)
    return np.array(sink.data()), tracker


LABELS = np.random.default_rng(3).integers(4, size=(30, 184))


@pytest.mark.parametrize("chunk", [7, 10**6])
def test_the_blocks_follow_the_tags_and_give_symbols_and_channel(chunk):
    link = kofdm.FlatLink("three-3/4", "qam16", training=1, period=50)
    labels = np.random.default_rng(4).integers(16, size=3 * 400)
    graph, gains = gr.top_block(), [[1, 0.5j, -1], [0.3, 1j, 1]]
    stages = [
        kofdm.flat_transmitter(link),
        blocks.multiply_matrix_cc(gains),
        kofdm.flat_tracker(link, snr_db=50),
    ]
    sinks = [blocks.vector_sink_b(), blocks.vector_sink_c(), blocks.vector_sink_c(6)]
    graph.connect(blocks.vector_source_b(labels.tolist()), stages[0])
    for port in range(3):
        graph.connect((stages[0], port), (stages[1], port))
        graph.connect((stages[2], port), sinks[port])
    for port in range(2):
        graph.connect((stages[1], port), (stages[2], port))
    graph.run(chunk)
    assert sinks[0].data() == labels.tolist()
    assert [tag.offset for tag in sinks[0].tags()] == list(range(0, 1200, 147))
    np.testing.assert_allclose(sinks[1].data(), link.points[labels], atol=1e-3)
    np.testing.assert_allclose(np.reshape(sinks[2].data(), (1200, 2, 3)), [gains] * 1200, atol=1e-3)
    assert stages[2].searches() == 0


@pytest.mark.parametrize(("training", "chunk"), [(4, 10**6), (8, 13), (25, 10**6)])
def test_the_training_is_found_without_a_tag(training, chunk):
    link = kofdm.FlatLink(training=training, period=92 + training)
    heard, _ = through_channel(link, LABELS, 5)
    late = np.hstack([gaussian(np.random.default_rng(6), 2, 3001), heard[:, 77:]])
    labels, tracker = run_tracker(late, link, chunk=chunk)
    np.testing.assert_array_equal(labels[-LABELS[1:].size :], LABELS[1:].ravel())
    assert tracker.searches() <= 2


def test_noise_holds_no_training():
    assert len(run_tracker(gaussian(np.random.default_rng(7), 2, 200_000))[0]) == 0


@pytest.mark.parametrize("tracker", ["second_order", "kalman", "steady_state", "rls"])
def test_a_lost_lock_is_back_at_the_next_training(tracker):
    sent = LINK.transmit(LABELS)
    heard = np.array([[1, 1j], [1, -1j]]) @ sent
    heard[:, 10 * 200 + 100 :] *= 1j
    labels, block = run_tracker(heard, tracker=tracker, doppler=0.0005)
    assert list(np.flatnonzero((labels.reshape(LABELS.shape) != LABELS).any(1))) == [10]
    assert block.recoveries() == 1
    if tracker != "second_order":
        assert (
            np.mean(
                run_tracker(heard, tracker=tracker, doppler=0.0005, recover=False)[0]
                != LABELS.ravel()
            )
            > 0.3
        )


@pytest.mark.parametrize("damage", ["dropped", "nan", "huge"])
def test_damaged_samples_cost_one_period(damage):
    heard, _ = through_channel(LINK, LABELS, 8)
    heard[:, 2100:2133] = np.nan if damage == "nan" else 1e30
    labels, _ = run_tracker(np.delete(heard, np.s_[2100:2133], 1) if damage == "dropped" else heard)
    np.testing.assert_array_equal(labels[: LABELS[:10].size], LABELS[:10].ravel())
    np.testing.assert_array_equal(labels[-LABELS[11:].size :], LABELS[11:].ravel())


@pytest.mark.parametrize("tracker", ["steady_state", "second_order"])
def test_ten_million_codewords_without_drift(tracker):
    """The same noisy stretch in a loop must give the same errors at the end as near the start."""
    heard, _ = through_channel(LINK, LABELS, 9, snr_db=7)
    labels, _ = run_tracker(
        heard, samples=3334 * heard.shape[1], tracker=tracker, snr_db=7, recover=False
    )
    rounds = labels.reshape(3334, -1)
    assert 0 < np.mean(rounds[1] != LABELS.ravel()) < 0.02
    assert (rounds[1:] == rounds[1]).all()
