import time

import pmt
import pytest
from gnuradio import gr, kofdm
from gnuradio.kofdm._pdus import MessageSink, finish, post


def count(sent, received, **options):
    graph, counter, reports = gr.top_block(), kofdm.error_counter(**options), []
    sink = MessageSink(lambda message: reports.append(pmt.to_double(pmt.cdr(message))))
    graph.msg_connect(counter, "loss", sink, "in")
    for port, payloads in (("sent", sent), ("received", received)):
        for payload in payloads:
            post(counter, bytes([payload]), port)
    finish(counter)
    graph.run()
    return counter, reports


def test_lost_and_unexpected_frames_are_told_apart():
    counter, _ = count([1, 2, 3, 3, 4, 5, 6, 7], [1, 3, 99, 3, 6, 2])
    assert (counter.sent(), counter.received(), counter.unexpected()) == (8, 4, 2)
    assert counter.frame_error_rate() == 0.5


def test_the_report_covers_the_window_and_waits_for_frames_in_flight():
    _, reports = count(range(22), [*range(15), 17, 19], window=10, in_flight=2)
    assert reports[-1] == 30


def test_a_dead_link_reports_full_loss():
    _, reports = count(range(30), [], in_flight=5)
    assert reports == [100] * 25


@pytest.mark.parametrize("distinct", [1, 4, 250])
def test_equal_payloads_show_the_same_loss_as_distinct_ones(distinct):
    graph, counter, reports = gr.top_block(), kofdm.error_counter(), []
    sink = MessageSink(lambda message: reports.append(pmt.to_double(pmt.cdr(message))))
    graph.msg_connect(counter, "loss", sink, "in")
    graph.start()
    for number in range(1000):
        for port in ("sent", "received")[: 1 if number % 20 == 7 else 2]:
            post(counter, bytes([number % distinct]), port)
        while counter.received() < number - (number + 12) // 20:
            time.sleep(1e-4)
    finish(counter)
    graph.wait()
    assert counter.frame_error_rate() == pytest.approx(0.05)
    assert reports[-200:] == pytest.approx(200 * [5], abs=2)


def test_equal_payloads_that_are_all_posted_first_show_no_loss():
    assert count(500 * [1], 500 * [1])[1][-1] == 0
