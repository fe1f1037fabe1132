# SPDX-License-Identifier: GPL-3.0-or-later
"""ARQ in stations, which send and receive through one modem and may hear themselves."""
import os
import re
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import blocks, gr, spatialmod

from arq_support import FOR_EVER, Link, data_of, losing, meta_of, numbered, replay, running
from modem_support import Relay
from support import ROOT, eventually, pdu, post, stored


class Station:
    def __init__(self, graph, knows_itself=True, **settings):
        self.sender = spatialmod.arq_sender(**{"timeout": 0.05, "retries": 100, **settings})
        self.receiver = spatialmod.arq_receiver(FOR_EVER, *[self.sender] * knows_itself)
        self.output = blocks.message_debug()
        self.graph, self._paths = graph, []
        graph.msg_connect(self.receiver, "packets", self.output, "store")

    def hear(self, other, keep):
        """All that the other sends, acknowledgements too, comes to both blocks."""
        path = Relay(lambda message: [pdu(data_of(message), sequence=sequence_of(message))]
                     * bool(keep(message)))
        path.stand_between(self.graph, other.sender, "bursts", self.receiver, "bursts")
        self.graph.msg_connect(other.receiver, "acks", path, "in")
        self.graph.msg_connect(path, "out", self.sender, "acks")
        self._paths.append(path)

    def arrived(self):
        return [data_of(each) for each in stored(self.output)]

    def count(self, key):
        return {**self.sender.statistics(), **self.receiver.statistics()}[key]


def sequence_of(message):
    return meta_of(message).get("sequence", 0)


@pytest.mark.parametrize("own_loss", [0, 0.5])
def test_stations_that_hear_themselves_exchange_their_packets(capfd, own_loss):
    """Packets of 35 bytes make bursts as long as an acknowledgement."""
    graph, rng = gr.top_block(), np.random.default_rng(1)
    stations = Station(graph), Station(graph)
    sent = [[rng.bytes(rng.choice([0, 8, 35])) for _ in range(100)] for _ in stations]
    for seed, (own, other) in enumerate([stations, stations[::-1]]):
        own.hear(own, losing(own_loss, seed))
        own.hear(other, losing(0.3, seed + 2))
        post(own.sender, "packets", *map(pdu, sent[seed]))
    with running(graph):
        eventually(lambda: all(each.count("acknowledged") == each.output.num_messages() == 100
                               for each in stations))
    assert [each.arrived() for each in stations] == sent[::-1]
    assert all(each.count("overheard") > 50 and not each.count("dropped") for each in stations)
    assert "warning" not in "".join(capfd.readouterr())


def test_a_station_alone_acknowledges_neither_its_packets_nor_its_notices():
    graph = gr.top_block()
    alone = Station(graph, retries=4, timeout=0.02)
    alone.hear(alone, lambda _: True)
    answers = blocks.message_debug()
    graph.msg_connect(alone.receiver, "acks", answers, "store")
    post(alone.sender, "packets", *map(pdu, numbered(0, 10)))
    with running(graph):
        eventually(lambda: alone.count("undelivered") == 10)
    assert alone.count("notices") > 0 and alone.count("overheard") >= 10
    assert alone.count("acknowledged") == answers.num_messages() == alone.count("delivered") == 0


def test_a_sender_warns_when_two_receivers_answer(capfd):
    link, second = Link(losing(0.3, 1)), spatialmod.arq_receiver()
    link.graph.msg_connect(link.sender, "bursts", second, "bursts")
    link.graph.msg_connect(second, "acks", link.sender, "acks")
    with link.running():
        for first in range(0, 200, 2):
            link.offer(numbered(first, first + 2))
            link.wait_for(acknowledged=first + 2)
        eventually(lambda: link.receiver.statistics()["missing"] > 0)
    assert "two ARQ receivers answer" in "".join(capfd.readouterr())


def test_a_receiver_that_hears_its_acknowledgements_warns_and_answers_none(capfd):
    link = Link().run([b"a"])
    burst = link.sendings[0][1]
    _, acks = replay([burst])
    packets, answers = replay([burst, pdu(data_of(acks[0]), sequence=1)])
    assert list(map(data_of, packets)) == [b"a"]
    assert set(map(data_of, answers)) == {data_of(acks[0])}
    assert "'sender'" in "".join(capfd.readouterr())


def test_only_a_sender_will_do():
    with pytest.raises(ValueError, match="sender"):
        spatialmod.arq_receiver(sender=spatialmod.arq_receiver())


EXCHANGE = """
import runpy, socket
from PyQt5 import Qt
application = Qt.QApplication([])
client, server, free = ends = [socket.socket(type=socket.SOCK_DGRAM) for _ in range(3)]
for end in ends:
    end.bind(("127.0.0.1", 0))
    end.settimeout(60)
entrance = free.getsockname()
free.close()
graph = runpy.run_path("arq_udp.py")["arq_udp"](str(entrance[1]), str(server.getsockname()[1]))
graph.start()
for i in range(20):
    client.sendto(bytes([i]) * 35, entrance)
    request, origin = server.recvfrom(100)
    server.sendto(request + b"!", origin)
    assert client.recv(100) == bytes([i]) * 35 + b"!"
graph.stop()
graph.wait()
"""


@pytest.mark.slow
def test_the_two_way_example_carries_replies(tmp_path):
    """It needs the loopback interface, and opens no radio."""
    names = {**os.environ, "HOME": str(tmp_path), "XDG_RUNTIME_DIR": str(tmp_path),
             "QT_QPA_PLATFORM": "offscreen"}
    for command in ["grcc", ROOT / "examples/arq_udp.grc"], [sys.executable, "-c", EXCHANGE]:
        result = subprocess.run(command, cwd=tmp_path, env=names, text=True, timeout=200,
                                stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        assert result.returncode == 0 and ":warning:" not in result.stdout, result.stdout
    assert set(re.findall(r"self\.(\w+) = spatialmod.arq_receiver\(.*sender=self\.(\w+)",
                          (tmp_path / "arq_udp.py").read_text())) == {
        ("collector", "reply_sender"), ("reply_collector", "sender")}
