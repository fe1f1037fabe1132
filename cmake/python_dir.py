# SPDX-License-Identifier: GPL-3.0-or-later
"""Print where Python modules belong under an install prefix, relative to it."""
import site
import sys
import sysconfig
from pathlib import Path

prefix = Path(sys.argv[1])
searched = [Path(path) for path in (*site.getsitepackages(), site.getusersitepackages())]
# Only the prefix's own lib folders count: /usr/local/lib is not under the prefix /usr.
inside = [path for path in searched if any(path.is_relative_to(prefix / lib)
                                           for lib in ("lib", "lib64"))]
usual = sysconfig.get_path("platlib", "posix_prefix", {"platbase": str(prefix)})
print((inside[0] if inside else Path(usual)).relative_to(prefix))
