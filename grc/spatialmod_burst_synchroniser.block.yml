id: spatialmod_burst_synchroniser
label: Burst Synchroniser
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
-   id: n_out
    label: Outputs
    dtype: int
    default: '4'
-   id: samples_per_symbol
    label: Samples/Symbol
    dtype: int
    default: '4'
-   id: pulse
    label: Pulse
    dtype: enum
    default: rrc
    options: [rrc, half-sine]
    option_labels: [Root raised cosine, Half sine]
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: '1'
    hide: part
-   id: frame_tag
    label: Tag Bursts As
    dtype: string
    default: ''
    hide: ${ 'none' if frame_tag else 'part' }
-   id: threads
    label: Threads
    dtype: int
    default: '1'
    hide: ${ 'part' if threads == 1 else 'none' }
-   id: diagnose_after
    label: Diagnose After (s)
    dtype: real
    default: '0'
-   id: live
    label: Live Radio
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if live else 'part' }

inputs:
-   label: rx
    dtype: complex
    multiplicity: ${ n_rx if type(n_rx) is int and 1 <= n_rx <= 64 else spatialmod._grc.ports(globals(), 'rx', n_rx) }

outputs:
-   label: y
    dtype: complex
    multiplicity: ${ n_out if type(n_out) is int and 1 <= n_out <= 64 else spatialmod._grc.ports(globals(), 'y', n_out) }
-   id: status
    domain: message
    optional: true

asserts:
- ${ isinstance(scheme, spatialmod.Scheme) }
- ${ 1 <= n_rx <= 64 }
- ${ n_rx <= n_out <= max(n_rx, min(scheme.n_tx, 64)) }
- ${ (2 if pulse == 'rrc' else 4) <= samples_per_symbol <= 32 }
- ${ sample_rate > 0 }
- ${ 1 <= threads <= 64 }
- ${ diagnose_after >= 0 }
- ${ spatialmod._grc.explain(globals()) }

templates:
    imports: from gnuradio import spatialmod
    make: |-
        spatialmod.burst_synchroniser(
            ${scheme}, n_rx=${n_rx}, samples_per_symbol=${samples_per_symbol}, pulse='${pulse}',
            sample_rate=${sample_rate}, frame_tag=${frame_tag}, threads=${threads},
            diagnose_after=${diagnose_after}, live=${live})

documentation: |-
    Finds bursts, recovers timing, carrier and channel, equalises echoes and whitens interference. It gives each payload as observations y = H x + n, for a MAP Detector, Soft Detector, Viterbi Decoder or a block of your own. It opens the bursts of a Burst Framer or a Burst Transmitter; give it the same scheme and waveform.

    Inputs: one stream per receive antenna.
    Outputs: the rows of y. Port 0 has the tags "channel_matrix" and "noise_var". Zeros under a "gap" tag stand for a framer's lost bursts, so that later bits keep their place.
    status: a dictionary for every burst that was found. The Burst Monitor displays it.

    Outputs: from the number of RX antennas up to that of TX antennas. Give the detector this number as its RX Antennas. Rows past the RX antennas are zeros on a flat channel, and in echoes hold what those add.
    Tag Bursts As: the key of a length tag with each burst's codewords, for a Viterbi Decoder that takes tagged frames.
    Sample Rate: for frequencies and times. A USRP Source's tags take its place.
    Threads: bursts that are worked on side by side. The output is the same for any number.
    Live Radio: behind a radio, which loses samples if it is not read. While the input backs up, a burst that fails gets no retry, and counts as given_up.
    Diagnose After: each time that no burst is found for so long, a status with the outcome no_burst says why, and the console shows each new cause. 0 is never.

    Examples: usrp_ee_hssk.grc, usrp_tc_ssk.grc

file_format: 1
