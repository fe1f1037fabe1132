# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraphs that the program runs on a USRP, and for loopback."""
