id: spatialmod_radio_channel
label: Radio Channel
category: '[Spatial Modulation]/Channel'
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
-   id: snr
    label: SNR (dB)
    dtype: real
    default: '20'
-   id: model
    label: Fading
    dtype: string
    default: rayleigh
-   id: fade_tag
    label: New Matrix at Tag
    dtype: string
    hide: ${ 'none' if fade_tag else 'part' }
-   id: delay
    label: Delay (samples)
    dtype: raw
    default: '0'
    hide: ${ 'none' if delay else 'part' }
-   id: carrier_offset
    label: Carrier Offset (cycles/sample)
    dtype: real
    default: '0'
    hide: ${ 'none' if carrier_offset else 'part' }
-   id: clock_offset
    label: Clock Offset (ppm)
    dtype: real
    default: '0'
    hide: ${ 'none' if clock_offset else 'part' }
-   id: doppler
    label: Doppler (cycles/sample)
    dtype: real
    default: '0'
    hide: ${ 'none' if doppler else 'part' }
-   id: phase_noise
    label: Phase Noise (rad)
    dtype: real
    default: '0'
    hide: ${ 'none' if phase_noise else 'part' }
-   id: dc_offset
    label: DC Offset
    dtype: complex
    default: '0'
    hide: ${ 'none' if dc_offset else 'part' }
-   id: samples_per_symbol
    label: Samples/Symbol
    dtype: int
    default: '4'
    hide: part
-   id: pulse
    label: Pulse
    dtype: enum
    default: rrc
    options: [rrc, half-sine]
    option_labels: [Root raised cosine, Half sine]
    hide: part
-   id: amplitude
    label: Peak Amplitude
    dtype: real
    default: '0.7'
    hide: part
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part

inputs:
-   label: tx
    dtype: complex
    multiplicity: ${ getattr(scheme, 'n_tx', 1) }

outputs:
-   label: rx
    dtype: complex
    multiplicity: ${ min(n_rx, 64) }

asserts:
- ${ isinstance(scheme, spatialmod.Scheme) }
- ${ 1 <= n_rx <= 64 }
- ${ spatialmod.fading(model, n_rx, scheme.n_tx) }
- ${ abs(carrier_offset) <= 0.5 and 0 <= doppler <= 0.1 and phase_noise >= 0 }
- ${ (2 if pulse == 'rrc' else 4) <= samples_per_symbol <= 32 }

templates:
    imports: from gnuradio import spatialmod
    make: |-
        spatialmod.radio_channel(
            spatialmod.fading(${model}, ${n_rx}, ${scheme}.n_tx),
            spatialmod.burst_transmitter((${scheme}), ${samples_per_symbol}, '${pulse}', ${amplitude}).noise_var(${snr}),
            fade_tag=${fade_tag}, delay=${delay}, carrier_offset=${carrier_offset},
            clock_offset=${clock_offset}, doppler=${doppler}, phase_noise=${phase_noise},
            dc_offset=${dc_offset}, seed=${seed})
    callbacks:
    - set_noise_var(spatialmod.burst_transmitter((${scheme}), ${samples_per_symbol}, '${pulse}', ${amplitude}).noise_var(${snr}))

documentation: |-
    Fading, noise and the faults of two radios, between a Burst Transmitter and a Burst Receiver. The SNR refers to the transmitter's Samples/Symbol, Pulse and Peak Amplitude, so give it the same.

    SNR: can change while the flowgraph runs.
    Fading: rayleigh, rician:k=3, nakagami:m=1.5 or file:PATH. One matrix holds, unless New Matrix at Tag is set, such as to packet_len.
    Delay: with fractions; one number, or a list with one for each transmit antenna.
    Doppler: above 0, every path is moving Rayleigh fading instead.
    Phase Noise: how far the phase wanders in each sample, rms.

    Example: burst_link.grc

file_format: 1
