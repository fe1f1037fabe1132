# SPDX-License-Identifier: GPL-3.0-or-later
"""The program of an earlier release starts here."""
import sys

from spatialmod import _cli

sys.modules[__name__] = _cli
