id: spatialmod_burst_transmitter
label: Burst Transmitter
category: '[Spatial Modulation]/Modem'
flags: [python, throttle]  # it runs only as fast as packets come

parameters:
-   id: scheme
    label: Scheme
    dtype: raw
    default: scheme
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
-   id: packets
    domain: message
-   id: feedback
    domain: message
    optional: true
    hide: ${ not getattr(scheme, 'adaptive', True) }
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
- ${ 0 < amplitude <= 1 }
- ${ not timed or (sample_rate > 0 and lead_time >= 0) }
- ${ lead_in is None or 0 <= lead_in <= 1 }
- ${ tail is None or 0 <= tail <= 1 }
- ${ spatialmod._grc.explain(globals()) }

templates:
    imports: from gnuradio import spatialmod
    make: |-
        spatialmod.burst_transmitter(
            ${scheme}, samples_per_symbol=${samples_per_symbol}, pulse='${pulse}',
            amplitude=${amplitude}, length_tag=${length_tag},
            continuous=${continuous},
            **(dict(sample_rate=${sample_rate}, lead_time=${lead_time}, lead_in=${lead_in}, tail=${tail})
               if ${timed} or ${continuous} else {}))

documentation: |-
    Turns each packet into a burst, with preamble, header, pilots and CRC.

    packets: PDUs of up to 8192 bytes.
    feedback: the Burst Receiver's, for an adaptive scheme.
    async_msgs: connect the USRP Sink's, to count late bursts and to follow its clock.
    Outputs: one stream per transmit antenna, with no samples between bursts.

    Pulse: the half sine ends within its symbol, so no more antennas are on than the codeword says. It needs more bandwidth.
    Length Tag: give the USRP Sink the same TSB tag name. If it is empty, "tx_sob" and "tx_eob" mark the bursts.
    Timed Bursts: adds "tx_time", which a USRP needs to line up its channels. USRP Setup tells it the device's time; without that, set the USRP Sink's Sync to PC Clock.
    Lead-in, Tail: zeros before and after each burst, while a radio's amplifier settles and its filters empty. None leaves them to USRP Setup.
    Between Bursts: zeros make an endless stream with no tags, for a Soapy or IIO sink.

    Examples: burst_link.grc, usrp_2x2_tx.grc

file_format: 1
