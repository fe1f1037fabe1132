# SPDX-License-Identifier: GPL-3.0-or-later
"""Arrays with subcarriers, MATLAB's cells, and measured multipath against NumPy's convolution."""
import pickle
import re
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from gnuradio import spatialmod
from gnuradio.spatialmod._fading import starting_at
from spatialmod._files.channels import write_taps
from scipy.io import savemat

from file_support import cell_array, save_cells_73, save_matlab_73
from support import gaussian, in_process

pytestmark = [pytest.mark.usefixtures("folder"),
              pytest.mark.filterwarnings("ignore:.*(read as|is read|passed over)")]

RATE = 20e6
H = gaussian(np.random.default_rng(1), 5, 7, 3, 2).astype(np.complex64)  # count, taps, rx, tx
X = gaussian(np.random.default_rng(2), 2, 400)
CELL_WRITERS = [lambda path, name, cells: savemat(path, {name: cells}, do_compression=True),
                save_cells_73]


def matrices(text, count=35, n_rx=3, n_tx=2):
    return spatialmod.apply_channel(spatialmod.fading(f"file:{text}", n_rx, n_tx),
                                    np.ones((n_tx, count)), coherence=1)[1]


def through(model, x=X, fade_at=()):
    if isinstance(model, str):
        model = spatialmod.fading(f"file:{model}", 3, 2)
    return spatialmod.apply_radio_channel(model, x, sample_rate=RATE, fade_at=fade_at)


def convolved(taps, x=X):
    return np.array([sum(np.convolve(taps[:, r, t], x[t]) for t in range(2)) for r in range(3)])


@pytest.mark.parametrize("name, order, axes", [
    ("a.npy", (0, 1, 2, 3), "count,subcarrier,rx,tx"),
    ("a.npy", (0, 3, 2, 1), "count,tx,rx,subcarrier"),
    ("a.mat", (2, 3, 1, 0), "rx,tx,subcarrier,count"),
    ("a.mat", (1, 0, 2, 3), "subcarrier,count,rx,tx"),
    ("73.mat", (3, 2, 1, 0), "tx,rx,subcarrier,count")])
def test_each_subcarrier_is_a_flat_channel(name, order, axes):
    np.save("a.npy", H.transpose(order))
    savemat("a.mat", {"csi": H.transpose(order)})
    save_matlab_73("73.mat", H=H.transpose(order))
    with pytest.warns(UserWarning, match=re.escape(f"read as axes=[{axes}]")):
        assert np.array_equal(matrices(name), H.reshape(-1, 3, 2))
    assert np.array_equal(matrices(f"{name},axes=[{axes}]"), H.reshape(-1, 3, 2))


def test_one_antenna_and_null_subcarriers():
    np.save("a.npy", np.insert(H, 3, 0, 1)[..., :1])
    with pytest.warns(UserWarning, match="1 of its 8 subcarriers are zero"):
        assert np.array_equal(matrices("a.npy", n_tx=1), H.reshape(-1, 3, 2)[..., :1])


@pytest.mark.parametrize("shape, keys, message", [
    ((9, 3, 2, 3), "", r"2 ways: add axes=\[count,rx,tx,subcarrier\] or axes=\[count,subc"),
    ((9, 8, 4, 2), "", "it needs an axis of each length"),
    ((2, 3, 30), "", r"name them, as in axes=\[tx,rx,subcarrier\]"),
    ((9, 8, 3, 2), ",axes=[rx,tx]", "names 2 axes"),
    ((9, 8, 3, 2), ",axes=[count,tap,tx,rx]", "has n_rx=2 and n_tx=3, but the link"),
    ((9, 8, 3, 2), ",axes=[rx,rx]", "each once"),
    ((9, 8, 3, 2), ",spacing=1", "unknown key spacing"),
    ((9, 8, 3, 2), ",tap_spacing=50", "tap_spacing=50 must be in seconds"),
    ((9, 8, 3, 2), ",tap_spacing=1e-8,tap_spacing=2e-8", "give it once"),
    ((9, 8, 3, 2), ",tap_spacing=5e-4", "a.npy: tap 3 has a delay of 0.0015"),
    ((9, 8, 3, 2), ",subcarrier_spacing=1e6,subcarriers=[1..5]", "and 5 subcarriers"),
    ((9, 8, 7, 3, 2), ",subcarrier_spacing=1e6", "3 ways"),
    ((4097, 3, 2), ",subcarrier_spacing=1e6", "4097 subcarriers, and the limit is 4096")])
def test_refusals(shape, keys, message):
    np.save("a.npy", np.ones(shape))
    with pytest.raises(ValueError, match=message):
        spatialmod.fading(f"file:a.npy{keys}", 3, 2)


@pytest.mark.parametrize("save", CELL_WRITERS, ids=["v5", "v7.3"])
def test_cells(save):
    flat = H.reshape(-1, 3, 2)
    save("plain.mat", "G", cell_array(list(flat)))
    save("packets.mat", "G", cell_array(list(H.transpose(0, 2, 3, 1))))
    save("pairs.mat", "H", cell_array(list(flat.reshape(-1, 6).T), 2))
    for name in "plain.mat", "packets.mat", "pairs.mat":
        assert np.array_equal(matrices(name), flat), name
    assert np.allclose(through("packets.mat,tap_spacing=50e-9"), convolved(H[0]), atol=1e-5)
    records = [{"Ntx": len(csi), "csi": csi} for csi in H[:, :, :2].transpose(0, 3, 2, 1)]
    save("intel.mat", "trace", cell_array([{"Ntx": 1, "csi": np.ones((1, 2, 7))}, *records]))
    with pytest.warns(UserWarning, match=r"5 of its 6 cells fit .* axes=\[tx,rx,subcarrier\]"):
        assert np.array_equal(matrices("intel.mat", n_rx=2), flat[:, :2])
    with pytest.raises(ValueError, match=r"intel.mat: has cells 1 of shape \(1, 2, 7\), 5 of"):
        matrices("intel.mat", n_rx=4)


def test_an_array_is_picked_by_name():
    savemat("a.mat", {"csi": cell_array(list(H[0])), "scaled": cell_array(list(H[1]))})
    assert np.array_equal(matrices("a.mat", 7), H[0])
    assert np.array_equal(matrices("a.mat,array=scaled", 7), H[1])


def test_cells_are_judged_before_they_are_read(monkeypatch):
    save_cells_73("new.mat", "H", cell_array([(3, 2, 4 * 10**6)] * 2))
    savemat("old.mat", {"H": cell_array([np.zeros((3, 2, 10**6))])}, do_compression=True)
    save_cells_73("many.mat", "H", cell_array([(3, 2, 20000)] * 300))
    with pytest.raises(ValueError, match="in the first 256 of its 300 cells, and the limit is"):
        matrices("many.mat")
    monkeypatch.setattr("spatialmod._files.cells.MAX_BYTES", 10**6)
    tracemalloc.start()
    try:
        for name, limit in ("new.mat", "33554432 entries"), ("old.mat", "1 MB"):
            with pytest.raises(ValueError, match=f"{name}: .* the limit is {limit}"):
                matrices(name)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_taps_in_every_form():
    write_taps("own.npz", H, np.arange(7) / RATE)
    savemat("own.mat", {"taps": H.transpose(2, 3, 1, 0), "delays": np.arange(7) / RATE})
    np.save("taps.npy", H)
    np.savetxt("taps.csv", H[0].reshape(-1, 2), delimiter=",")
    np.save("rising.npy", np.fft.fftshift(np.fft.fft(H, 9, 1), 1))
    np.save("fft.npy", np.fft.fft(H, 16, 1))
    with pytest.warns(UserWarning, match="mean gain of -"):
        write_taps("weak.npz", H * 1e-3, np.arange(7) / RATE)
        spatialmod.fading("file:weak.npz")
    for text in ["own.npz", "own.mat", "taps.npy,tap_spacing=50e-9", "taps.csv,tap_spacing=50e-9",
                 f"rising.npy,subcarrier_spacing={RATE / 9}",
                 f"fft.npy,subcarrier_spacing={RATE / 16},subcarriers=[0..7,-8..-1]"]:
        assert np.allclose(through(text), convolved(H[0]), atol=1e-5), text
    gain = np.mean(np.sum(abs(H) ** 2, 1))
    for text in "weak.npz", f"rising.npy,subcarrier_spacing={RATE / 9}":
        assert np.allclose(through(f"{text},normalise"), convolved(H[0]) / gain**0.5, atol=1e-5)


def test_draws_take_turns():
    write_taps("a.npz", H, np.arange(7) / RATE)
    model = spatialmod.fading("file:a.npz")
    burst = np.pad(X[:, :50], [(0, 0), (0, 10)])
    for first in 0, 8:
        y = through(starting_at(model, first), np.tile(burst, 6), np.arange(6) * 60)
        expected = np.hstack([convolved(H[(first + i) % 5], burst)[:, :60] for i in range(6)])
        assert np.allclose(y[:, :360], expected, atol=1e-5)
    assert starting_at(spatialmod.fading(H[0]), 9) == spatialmod.fading(np.roll(H[0], -2, 0))
    random = spatialmod.fading("rayleigh", 2, 2)
    assert starting_at(random, 3) is random
    write_taps("b.npz", H, np.arange(7) * 2 / RATE)
    assert pickle.loads(pickle.dumps(model)) == model != spatialmod.fading("file:b.npz")
    with pytest.raises(ValueError, match="needs a flat channel"):
        spatialmod.simulate(spatialmod.scheme("ssk:n_tx=2"), 3, snr=[0], channel="file:a.npz")


def test_a_weak_precursor_does_not_bring_the_next_draw_forward():
    taps = H[:2, :2] * [[[1e-3]], [[1]]]
    write_taps("a.npz", taps, [0, 100 / RATE])
    y = through("a.npz", fade_at=np.arange(400))
    expected = np.einsum("nrt,tn->rn", taps[np.arange(400) % 2, 1], X)
    assert np.allclose(y[:, 100:], expected, atol=0.02)


def test_wifi_subcarriers_with_echoes_between_the_taps():
    def response(hertz):
        return np.einsum("kp,prt->krt", np.exp(-2j * np.pi * np.outer(hertz, [13e-9, 140e-9])),
                         H[0, :2])

    np.save("a.npy", response(np.r_[-28:0, 1:29] * 312.5e3))
    model = spatialmod.fading(
        "file:a.npy,subcarrier_spacing=312.5e3,subcarriers=[-28..-1,1..28]", 3, 2)
    hertz = np.linspace(-3e6, 3e6, 61)
    y = through(model, np.pad([[1], [0]], [(0, 0), (20, 20)]))
    found = y @ np.exp(-2j * np.pi * np.outer(np.arange(y.shape[1]), hertz / RATE))
    wanted = response(hertz)[:, :, 0].T
    delay = np.polyfit(hertz, np.unwrap(np.angle(np.sum(found * wanted.conj(), 0))), 1)[0]
    error = found * np.exp(-1j * delay * hertz) - wanted
    assert np.mean(abs(error) ** 2) < 1e-4 * np.mean(abs(wanted) ** 2)


def test_bad_taps():
    Path("a.csv").write_text("1\n2\n3\n")
    with pytest.raises(ValueError, match="^a.csv: .* n_tx=1, but the link has n_tx=2"):
        through("a.csv,tap_spacing=1e-8")
    for delays, message in [(range(7), r"delays\[1\] is 1: it must be in seconds"),
                            ([0], "there are 1 delays")]:
        with pytest.raises(ValueError, match=message):
            write_taps("a.npz", H, delays)
    assert not Path("a.npz").exists()
    np.savez("a.npz", taps=H, delays=np.zeros(7), format_version=2)
    with pytest.raises(ValueError, match="a.npz: has format_version 2"):
        spatialmod.fading("file:a.npz")


def test_loopback_through_frequency_responses():
    np.save("a.npy", np.fft.fftshift(np.fft.fft(H[:, :3], 32, 1), 1))
    Path("sent").write_bytes(np.random.default_rng(1).bytes(2000))
    result = in_process(*"loopback ssk:n_tx=2 --n-rx 3 --snr 30 --rate 2e7 --input sent --output "
                        "got --channel file:a.npy,subcarrier_spacing=625e3,normalise".split())
    assert result.returncode == 0 and Path("got").read_bytes() == Path("sent").read_bytes()
