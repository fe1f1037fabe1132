# SPDX-License-Identifier: GPL-3.0-or-later
"""docs/air-format.md, written out in NumPy. Recordings in format 1 must decode for ever."""
import struct
import zlib

import numpy as np
from gnuradio import filter

from modem_support import receive, transmit


def word(position, lane):
    z = (position + 1 + (lane << 56)) * 0x9E3779B97F4A7C15 % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def bits_of(data):
    return np.unpackbits(np.frombuffer(bytes(data), np.uint8))


def ssk_8_burst(data, sequence, version=1):
    described = struct.pack(">5I", 8, 8, 1, 1, 3)
    described += b"".join(struct.pack(">II", 18 * v, 1009) for v in range(8))
    described += b"".join(b"%s\0" % format(v, "03b").encode() for v in range(8))
    crc = zlib.crc32(struct.pack(">HH", len(data), sequence) + data)
    start = sequence << 20
    bits = bits_of(byte ^ word(start + i, 1) >> 56
                   for i, byte in enumerate(data + struct.pack(">I", crc)))
    labels = np.pad(bits, (0, -len(bits) % 3)).reshape(-1, 3) @ [4, 2, 1]
    payload = [int(label) ^ word(start + i, 0) >> 61 for i, label in enumerate(labels)]

    header = (version << 36 | len(data) << 20 | len(payload)).to_bytes(5, "big")
    header += struct.pack(">HH", sequence, zlib.crc32(described) & 0xFFFF)
    header += struct.pack(">H", zlib.crc32(header) & 0xFFFF)
    coded = np.array([
        np.convolve(bits_of(header), taps) % 2 for taps in ([1, 0, 0, 1, 1], [1, 1, 1, 0, 1])])
    values = np.r_[np.ones(128), 1 - 2.0 * coded.T.ravel(), np.ones(128 + len(payload))]
    antennas = np.r_[np.arange(312) % 4, 4 + np.arange(128) % 4, payload]

    impulses = np.zeros((8, 4 * (len(values) + 31) + 1), complex)
    impulses[antennas, 4 * (16 + np.arange(len(values)))] = values * [
        1j ** (word(i % 4096, 2) >> 62) for i in range(len(values))]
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
