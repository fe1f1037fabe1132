# SPDX-License-Identifier: GPL-3.0-or-later
"""What simulate() is made of: curves, their points, sweeps, targets and the power model."""
