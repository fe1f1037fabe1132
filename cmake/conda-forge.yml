# SPDX-License-Identifier: GPL-3.0-or-later
# The environment of ./run conda.
channels:
  - conda-forge
  - nodefaults
dependencies:
  # To run
  - gnuradio-core >=3.10.12
  - gnuradio-grc
  - gnuradio-qtgui
  - gnuradio-soapy
  - gnuradio-uhd
  - click
  - h5py
  - matplotlib-base
  - qwt 6.3.0 *_0 # later builds are for Qt 6, and abort the Qt 5 of gnuradio-qtgui
  - scipy
  - tqdm
  # To build
  - c-compiler
  - cxx-compiler
  - cmake
  - ninja
  - pkg-config
  - fftw
  - gmp
  - libboost-devel
  - pybind11
  - zlib
  # To test
  - cmocka
  - hypothesis
  - mpi4py
  - mpich
  - pytest
  - pytest-xdist
  - soapysdr
