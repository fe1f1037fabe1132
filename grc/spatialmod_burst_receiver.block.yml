id: spatialmod_burst_receiver
label: Burst Receiver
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
-   id: combine
    label: Packets to Combine
    dtype: int
    default: '0'
    hide: ${ 'none' if combine else 'part' }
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
-   id: packets
    domain: message
    optional: true
-   id: status
    domain: message
    optional: true

-   id: feedback
    domain: message
    optional: true
    hide: ${ not getattr(scheme, 'adaptive', True) }

asserts:
- ${ 0 <= combine <= 256 }
- ${ isinstance(scheme, spatialmod.Scheme) }
- ${ 1 <= n_rx <= 64 }
- ${ (2 if pulse == 'rrc' else 4) <= samples_per_symbol <= 32 }
- ${ sample_rate > 0 }
- ${ 1 <= threads <= 64 }
- ${ diagnose_after >= 0 }
- ${ spatialmod._grc.explain(globals()) }

templates:
    imports: from gnuradio import spatialmod
    make: |-
        spatialmod.burst_receiver(
            ${scheme}, n_rx=${n_rx}, samples_per_symbol=${samples_per_symbol}, pulse='${pulse}',
            sample_rate=${sample_rate}, combine=${combine}, threads=${threads},
            diagnose_after=${diagnose_after}, live=${live})

documentation: |-
    Finds bursts at any level, recovers timing, carrier and channel, and decodes them. It equalises echoes up to 16 symbols late, notches tones, nulls interferers and weighs its antennas, all without a setting. Give it the Burst Transmitter's scheme and waveform.

    Inputs: one stream per receive antenna.
    packets: a PDU for each packet whose CRC holds. Its metadata has sequence, snr_db, noise_var, antenna_snr_db, antenna_level_db, delay_spread, interference_db, frequency_offset, channel_matrix, rx_time and sample.
    status: a dictionary for every burst that was found, with its outcome and the counts so far. The Burst Monitor displays it.
    feedback: for an adaptive scheme, the quantised channel, as PDUs for the Burst Transmitter.

    Sample Rate: for frequencies and times. A USRP Source's tags take its place.
    Packets to Combine: up to this many failed packets are kept, for Chase combining (HARQ) with their retransmissions. Give the ARQ Sender's window.
    Threads: bursts that are decoded side by side. The output is the same for any number.
    Live Radio: behind a radio, which loses samples if it is not read. While the input backs up, a burst that fails gets no retry, and counts as given_up.
    Diagnose After: each time that no burst is found for so long, a status with the outcome no_burst says why, and the console shows each new cause. 0 is never.

    Examples: burst_link.grc, usrp_2x2_rx.grc

file_format: 1
