id: spatialmod_burst_monitor
label: Burst Monitor
category: '[Spatial Modulation]/Modem'
flags: [python]

parameters:
-   id: scheme
    label: Scheme
    dtype: raw
    default: scheme
-   id: n_rx
    label: RX Antennas
    dtype: int
    default: '4'

inputs:
-   id: status
    domain: message

outputs:
-   label: snr
    dtype: float
-   label: per
    dtype: float
    optional: true
-   label: gains
    dtype: float
    vlen: ${ max(n_rx, 1) * getattr(scheme, 'n_tx', 1) }
    optional: true

asserts:
- ${ isinstance(scheme, spatialmod.Scheme) }
- ${ 1 <= n_rx <= 64 }

templates:
    imports: from gnuradio import spatialmod
    make: |-
        spatialmod.burst_monitor(${scheme}, n_rx=${n_rx})

documentation: |-
    Turns the Burst Receiver's status messages into streams for displays, with one item for each burst. Connect the outputs from the top down.

    snr: in dB.
    per: the share of the last 100 packets that were lost.
    gains: the magnitudes of H, row by row, as a vector.

    Example: burst_link.grc

file_format: 1
