# SPDX-License-Identifier: GPL-3.0-or-later
"""docs/air-format.md, written out in NumPy. Recordings in format 1 must decode for ever."""
import itertools
import math
import struct
import zlib

import numpy as np
import pytest
from gnuradio import filter, spatialmod

from modem_support import receive, transmit


def word(position, lane):
    z = (position + 1 + (lane << 56)) * 0x9E3779B97F4A7C15 % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def bits_of(data):
    return np.unpackbits(np.frombuffer(bytes(data), np.uint8))


def packet_bits(data, sequence):
    crc = zlib.crc32(struct.pack(">HH", len(data), sequence) + data)
    return bits_of(byte ^ word((sequence << 20) + i, 1) >> 56
                   for i, byte in enumerate(data + struct.pack(">I", crc)))


def numbers_of(bits, width):
    return np.pad(bits, (0, -len(bits) % width)).reshape(-1, width) @ (1 << np.arange(width))[::-1]


def ssk_8_burst(data, sequence, version=1):
    payload = [int(label) ^ word((sequence << 20) + i, 0) >> 61
               for i, label in enumerate(numbers_of(packet_bits(data, sequence), 3))]
    return burst(spatialmod.ssk(8), len(data), sequence, payload, version)


def header_signs(fields):
    bits = bits_of(fields + struct.pack(">H", zlib.crc32(fields) & 0xFFFF))
    coded = np.array([np.convolve(bits, taps) % 2 for taps in ([1, 0, 0, 1, 1], [1, 1, 1, 0, 1])])
    return 1 - 2.0 * coded.T.ravel()


def burst(scheme, length, sequence, payload, version=1, fec="", more=()):
    """For a scheme of 0/1 codewords with labels, on more than four antennas, and where A is 1."""
    patterns, n_tx = scheme.codewords[:, :, 0].real, scheme.n_tx
    described = struct.pack(">5I", len(patterns), n_tx, 1, 1, max(map(len, scheme.labels)))
    described += b"".join(struct.pack(">II", 2 * i, 1009) for i in np.flatnonzero(patterns))
    described += b"".join(b"%s\0" % text.encode() for text in scheme.labels + [fec] * bool(fec))

    header = (version << 36 | length << 20 | len(payload)).to_bytes(5, "big")
    header += struct.pack(">HH", sequence, zlib.crc32(described) & 0xFFFF)
    signs = np.hstack([np.ones(128), *map(header_signs, [header, *more])])
    pilots = np.arange(32 * (n_tx - 4))
    values = np.r_[signs, np.ones(len(pilots) + len(payload))]
    antennas = np.eye(n_tx)[np.r_[np.arange(len(signs)) % 4, 4 + pilots % (n_tx - 4)]]
    patterns = np.r_[patterns, np.zeros((1, n_tx))]  # the idle symbol is -1

    impulses = np.zeros((n_tx, 4 * (len(values) + 31) + 1), complex)
    impulses[:, 4 * (16 + np.arange(len(values)))] = np.r_[antennas, patterns[payload]].T * (
        values * [1j ** (word(i % 4096, 2) >> 62) for i in range(len(values))])
    pulse = filter.firdes.root_raised_cosine(1, 4, 1, 0.5, 33)
    return np.array([np.convolve(row, pulse) for row in impulses])


def test_the_transmitter_follows_the_page():
    sent = transmit("ssk:n_tx=8", [b"air", bytes(range(256)) * 7])[0]
    expected = np.hstack([ssk_8_burst(b"air", 0), ssk_8_burst(bytes(range(256)) * 7, 1)])
    np.testing.assert_allclose(sent / abs(sent).max(), expected / abs(expected).max(), atol=1e-4)


def test_the_receiver_follows_the_page():
    heard = receive("ssk:n_tx=8",
                    np.hstack([ssk_8_burst(b"new", 1, version=2),
                               ssk_8_burst(b"air", 65535)]))
    assert (heard.packets, heard.meta[0]["sequence"]) == ([b"air"], 65535)
    assert "air format 2" in heard.status[0]["message"]


def test_framed_bursts_follow_the_page():
    scheme, payloads = spatialmod.ssk(8), [[1, -1, 7, 3, -1], [0, -1, 5], [2] * 40]
    places = [(0, 0, 0, 2), (5, 1, 2, 1), (8, 0, 3, 0)]
    expected = np.hstack([
        burst(scheme, 0x8000, i, payload,
              more=[(((before * 2 + starts << 20) + idles << 16) + own).to_bytes(9, "big")])
        for i, (payload, (before, starts, idles, own)) in enumerate(zip(payloads, places))])
    sent = spatialmod.frame(scheme, [spatialmod.modulate(scheme, each) for each in payloads])
    np.testing.assert_allclose(sent / abs(sent).max(), expected / abs(expected).max(), atol=1e-4)


def shares(total, parts):
    return np.diff(np.arange(parts + 1) * total // parts)


def parity_of(source, rate):
    num, den = map(int, rate.split("/"))
    blocks = -(-len(source) // (1944 * num // den))
    z = next(z for z in (27, 54, 81) if blocks * 24 * z * num // den >= len(source))
    columns, layers = 24 * num // den, 24 - 24 * num // den
    total = max(-(-len(source) * layers // columns), 27 * layers // 2)
    parity = []
    for bits, sent in zip(np.split(source, np.cumsum(shares(len(source), blocks))),
                          shares(total, blocks)):
        padded = np.zeros((columns, z), int)
        padded[np.arange(z) < shares(len(bits), columns)[:, None]] = bits
        rows = np.full(layers, z)
        rows[1::2] -= shares(layers * z - sent, layers // 2)
        word = spatialmod.ldpc_encode(padded.ravel(), rate).reshape(24, z)
        parity.append(word[columns:][np.arange(z) < rows[:, None]])
    return np.concatenate(parity)


def places(size):
    step = next(g for g in itertools.count(size * 40503 >> 16) if math.gcd(g, size) == 1)
    return np.arange(size) * step % size


def interleaved(bits):
    return bits[np.argsort(places(len(bits)))]


def coded_ssk_8(scheme, bits, sequence, rate):
    return numbers_of(interleaved(np.r_[bits, parity_of(bits, rate)]), 3)


def coded_ee_hssk(scheme, bits, sequence, rate):
    """The weights are odd, so the last antenna follows from the others; p is 3."""
    text, data = "".join(map(str, bits)), []
    while text:
        flips = word((sequence << 20) + len(data), 0) >> 48
        head = format(int(text[:16].ljust(16, "0"), 2) ^ flips, "016b")
        data.append(next(k for k, label in enumerate(scheme.labels) if head.startswith(label)))
        text = text[len(scheme.labels[data[-1]]):]
    labels = scheme.codewords[data, :-1, 0].real.astype(int).ravel()
    parity = numbers_of(interleaved(parity_of(labels[places(len(labels))], rate)), 3)
    payload = np.zeros(len(data) + len(parity), int)
    is_parity = shares(len(parity), len(payload)) > 0
    payload[is_parity], payload[~is_parity] = parity, data  # the lightest words come first
    return payload


@pytest.mark.parametrize("rate", ["1/2", "2/3", "3/4", "5/6"])
@pytest.mark.parametrize("text, code", [("ssk:n_tx=8", coded_ssk_8),
                                        ("ee-hssk:n_tx=7,rate=4,max_active=3", coded_ee_hssk)])
def test_coded_payloads_follow_the_page(text, code, rate):
    scheme, fec = spatialmod.scheme(text), f"ldpc-{rate}"
    packets = [b"", bytes(range(90)), bytes(range(256)) * 2]
    sent = spatialmod.transmit(f"{text},fec={fec}", packets)
    expected = np.hstack([burst(scheme, len(data), i, code(scheme, packet_bits(data, i), i, rate),
                                fec=fec) for i, data in enumerate(packets)])
    np.testing.assert_allclose(sent / abs(sent).max(), expected / abs(expected).max(), atol=1e-4)
