title: gr-spatialmod
version: 0.3.0
brief: Space shift keying and spatial modulation
tags:
  - sdr
  - mimo
  - spatial modulation
author:
  - The gr-spatialmod developers
copyright_owner:
  - The gr-spatialmod developers
license: GPL-3.0-or-later
gr_supported_version:
  - "3.10"
description: |-
  Blocks, NumPy functions, a simulator and a burst modem for MIMO schemes in which the bits choose
  the antennas.
file_format: 1
