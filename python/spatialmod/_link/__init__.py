# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole links through the burst modem: measurements, file transfers, and why they fail."""
