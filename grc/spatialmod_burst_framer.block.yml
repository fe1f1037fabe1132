id: spatialmod_burst_framer
label: Burst Framer
category: '[Spatial Modulation]/Modem'
flags: [python]

parameters:
-   id: scheme
    label: Scheme
    dtype: raw
    default: scheme
-   id: frame_tag
    label: Cut at Tag
    dtype: string
    default: ''
    hide: ${ 'none' if frame_tag else 'part' }
-   id: codewords
    label: Codewords/Burst
    dtype: int
    default: '2000'
    hide: ${ 'all' if frame_tag else 'none' }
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
-   id: amplitude
    label: Peak Amplitude
    dtype: real
    default: '0.7'
    hide: part
-   id: continuous
    label: Between Bursts
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [Nothing (USRP), Zeros (other radios)]
    hide: ${ 'none' if continuous else 'part' }
-   id: length_tag
    label: Length Tag
    dtype: string
    default: packet_len
    hide: ${ 'all' if continuous else 'part' }
-   id: timed
    label: Timed Bursts
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'all' if continuous else 'none' }
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: '1e6'
    hide: ${ 'none' if timed or continuous else 'all' }
-   id: lead_time
    label: Lead Time (s)
    dtype: real
    default: '0.1'
    hide: ${ 'part' if timed and not continuous else 'all' }
-   id: lead_in
    label: Lead-in (s)
    dtype: raw
    default: None
    hide: ${ 'part' if timed or continuous else 'all' }
-   id: tail
    label: Tail (s)
    dtype: raw
    default: None
    hide: ${ 'part' if timed or continuous else 'all' }

inputs:
-   label: tx
    dtype: complex
    multiplicity: ${ getattr(scheme, 'n_tx', 0) or spatialmod._grc.ports(globals(), 'tx') }
-   id: async_msgs
    domain: message
    optional: true
    hide: ${ timed is False }

outputs:
-   label: tx
    dtype: complex
    multiplicity: ${ getattr(scheme, 'n_tx', 0) or spatialmod._grc.ports(globals(), 'tx') }

asserts:
- ${ isinstance(scheme, spatialmod.Scheme) }
- ${ (2 if pulse == 'rrc' else 4) <= samples_per_symbol <= 32 }
- ${ 1 <= codewords <= 65535 // scheme.tau - scheme.differential }
- ${ 0 < amplitude <= 1 }
- ${ not timed or (sample_rate > 0 and lead_time >= 0) }
- ${ lead_in is None or 0 <= lead_in <= 1 }
- ${ tail is None or 0 <= tail <= 1 }
- ${ spatialmod._grc.explain(globals()) }

templates:
    imports: from gnuradio import spatialmod
    make: |-
        spatialmod.burst_framer(
            ${scheme}, codewords=${codewords}, frame_tag=${frame_tag},
            samples_per_symbol=${samples_per_symbol}, pulse='${pulse}',
            amplitude=${amplitude}, length_tag=${length_tag},
            continuous=${continuous},
            **(dict(sample_rate=${sample_rate}, lead_time=${lead_time}, lead_in=${lead_in}, tail=${tail})
               if ${timed} or ${continuous} else {}))

documentation: |-
    Puts the Modulator's symbols on the air: cuts them into bursts, each with a preamble, a header and pilots. A Burst Synchroniser opens them again for a detector.

    Inputs: one stream per transmit antenna, of the scheme's codewords.
    async_msgs: connect the USRP Sink's, to count late bursts and to follow its clock.
    Outputs: one stream of samples per transmit antenna.

    Codewords/Burst: up to 65535 channel uses. Each burst adds about 530 symbols, and is sent once it is full or the stream ends.
    Cut at Tag: the key of length tags that count each burst's codewords instead, such as a Trellis Encoder's.
    The other settings are those of the Burst Transmitter.

    Examples: usrp_ee_hssk.grc, usrp_tc_ssk.grc

file_format: 1
