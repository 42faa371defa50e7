"""The example's flowgraph carries IP between two network namespaces that have no other device."""

import contextlib
import hashlib
import os
import random
import shutil
import subprocess
import sys

import pytest
from support.links import ROOT

ADDRESSES = ("192.0.2.1", "192.0.2.2")  # RFC 5737 keeps them for documentation.
SIZE = 10_000_000
PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
# `ip` may lie outside a user's path.
IP = shutil.which("ip", path=f"{os.environ['PATH']}:/usr/sbin:/sbin") or "ip"

SERVER = f"""
import hashlib, socket
with socket.create_server(("{ADDRESSES[1]}", 5001)) as server:
    print(flush=True)
    print(hashlib.sha256(server.accept()[0].makefile("rb").read()).hexdigest())
"""
CLIENT = f"""
import socket, sys
with socket.create_connection(("{ADDRESSES[1]}", 5001)) as client:
    client.sendall(sys.stdin.buffer.read())
    client.shutdown(socket.SHUT_WR)
    client.recv(1)
"""


class Namespace:
    """It has no name, and lasts as long as a process that waits on our pipe, so none is left."""

    def __init__(self, stack):
        self._stack = stack
        holder = self._started(["unshare", "--net", "sh", "-c", "echo; exec cat"])
        assert holder.stdout.readline() == b"\n"
        self.pid = holder.pid
        self._enter = ["nsenter", f"--net=/proc/{self.pid}/ns/net"]

    def _started(self, command):
        process = self._stack.enter_context(subprocess.Popen(command, **PIPES))
        self._stack.callback(process.kill)
        return process

    def start(self, *command):
        return self._started([*self._enter, *map(str, command)])

    def run(self, *command, given=b""):
        process = self.start(*command)
        output = process.communicate(given, timeout=500)[0].decode()
        assert process.returncode == 0, output
        return output


@pytest.fixture
def namespaces():
    trial = subprocess.run(
        ["unshare", "--net", IP, "tuntap", "add", "mode", "tap"],
        capture_output=True,
        text=True,
        check=False,
    )
    if trial.returncode:
        reason = f"no right to make a network namespace with a TAP device: {trial.stderr.strip()}"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    with contextlib.ExitStack() as stack:
        yield Namespace(stack), Namespace(stack)


@pytest.mark.timeout(900)
def test_ping_and_ten_megabytes_of_tcp_pass_at_1_khz(namespaces, tmp_path):
    near, far = namespaces
    near.run(sys.executable, shutil.which("grcc"), "-o", tmp_path, ROOT / "examples/ip_link.grc")
    flowgraph = near.start(sys.executable, tmp_path / "ip_link.py", "--doppler-hz", 1000)
    said = b""
    while b"Press Enter" not in said:
        said += (more := flowgraph.stdout.read1())
        assert more, said
    near.run(IP, "link", "set", "kofdm1", "netns", far.pid)
    for side, device, address in zip(namespaces, ("kofdm0", "kofdm1"), ADDRESSES, strict=True):
        side.run(IP, "address", "add", f"{address}/24", "dev", device)
        # ARP gives up after three seconds, which a busy machine may need.
        side.run(IP, "ntable", "change", "name", "arp_cache", "dev", device, "mcast_probes", 500)
        side.run(IP, "link", "set", device, "up")
        assert [line.split()[0] for line in side.run(IP, "route").splitlines()] == ["192.0.2.0/24"]

    # With a deadline it goes on until so many replies have come.
    near.run("ping", "-n", "-c", 5, "-i", 0.2, "-w", 400, ADDRESSES[1])

    content = random.Random(0).randbytes(SIZE)
    server = far.start(sys.executable, "-c", SERVER)
    assert server.stdout.readline() == b"\n"
    near.run(sys.executable, "-c", CLIENT, given=content)
    assert server.stdout.readline().decode().strip() == hashlib.sha256(content).hexdigest()

    flowgraph.communicate(b"\n", timeout=200)
    assert flowgraph.returncode == 0
