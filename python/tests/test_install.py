# SPDX-License-Identifier: GPL-3.0-or-later
"""An install to a prefix of the user's own, used from outside the checkout."""
import os
import re
import subprocess
import sys

import pytest

from support import OFFLINE

# GNU Radio's own Python has its tools beside it, also under conda.
CLEAN = {"PATH": f"{os.path.dirname(os.path.realpath(sys.executable))}:/usr/bin:/bin",
         "QT_QPA_PLATFORM": "offscreen", "PYTHONDONTWRITEBYTECODE": "1"}


@pytest.mark.skipif(not os.environ.get("SPATIALMOD_PREFIX"), reason="./run test-deep installs")
@pytest.mark.slow
def test_an_install_works_from_outside(tmp_path):
    prefix = os.environ["SPATIALMOD_PREFIX"]

    def run(command, status=0):
        result = subprocess.run([*OFFLINE, "sh", "-ec", command], cwd=tmp_path,
                                env={**CLEAN, "HOME": str(tmp_path)}, capture_output=True,
                                text=True, timeout=280)
        assert result.returncode == status, result.stdout + result.stderr
        return result.stdout

    advice = re.findall("export .*", run(f"{prefix}/bin/spatialmod doctor", 1))
    assert len(advice) == 2
    setup = "; ".join([f"export PATH={prefix}/bin:$PATH", *advice, ""])
    assert "the vector path is" in run(setup + "spatialmod doctor")
    assert "PROBLEM  VOLK" in run(setup + "VOLK_GENERIC=1 spatialmod doctor", 1)
    assert f"{os.path.dirname(prefix)}/lib" not in run(f"ldd $(find {prefix} -name '*.so')")

    examples = f"{prefix}/share/gnuradio/examples/spatialmod"
    run(setup + f"{sys.executable} {examples}/link.py; grcc {examples}/burst_link.grc; test -s "
                "burst_link.py")
    run(setup + "spatialmod loopback ssk:n_tx=4 --n-rx 4 --snr 20 --args type=virtual --input "
                f"{examples}/link.py --output out; cmp out {examples}/link.py")
    built = run(f"export PKG_CONFIG_PATH={prefix}/lib/pkgconfig; cc {examples}/c/detect.c "
                "$(pkg-config --cflags --libs spatialmod); "
                f"LD_LIBRARY_PATH={prefix}/lib ./a.out; cmake -S {examples}/c -B b -G Ninja "
                f"-DCMAKE_PREFIX_PATH={prefix} >&2; "
                "cmake --build b >&2; b/detect; b/flowgraph")
    assert built.split() == ["0110100110010110"] * 2 + ["hello"]

    # As after an upgrade of UHD, the virtual USRP does not load. All else must go on.
    run(f"cp -a {prefix} spoilt; : > spoilt/lib/uhd/modules/libspatialmod-virtual-usrp.so")
    link = (f"{setup.replace(prefix, str(tmp_path / 'spoilt'))} spatialmod loopback ssk:n_tx=2 "
            f"--n-rx 2 --snr 30 --input {examples}/link.py --output again")
    run(link)
    assert "there is no virtual USRP" in run(link + " --args type=virtual 2>&1", 2)
