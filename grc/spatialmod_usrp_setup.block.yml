id: spatialmod_usrp_setup
label: USRP Setup
category: '[Spatial Modulation]/Modem'
flags: [python]

parameters:
-   id: sink
    label: USRP Sink ID
    dtype: name
    hide: ${ 'none' if sink else 'part' }
-   id: source
    label: USRP Source ID
    dtype: name
    hide: ${ 'none' if source else 'part' }
-   id: transmitter
    label: Transmitter or Framer ID
    dtype: name
    hide: ${ 'none' if sink else 'all' }
-   id: freq
    label: Carrier (Hz)
    dtype: real
    default: freq
-   id: rate
    label: Sample Rate
    dtype: real
    default: samp_rate
-   id: lo_offset
    label: LO Offset (Hz)
    dtype: raw
    default: None
    hide: ${ 'part' if lo_offset is None else 'none' }
-   id: clock_source
    label: Clock Source
    dtype: string
    options: ['', internal, external, gpsdo, 'internal,external', 'internal,mimo']
    option_labels: [Default, Internal, External, GPSDO, Daisy chain of two, MIMO cable]
    hide: ${ 'none' if clock_source else 'part' }
-   id: time_source
    label: Time Source
    dtype: string
    options: ['', internal, external, gpsdo, 'internal,external', 'none,mimo']
    option_labels: [Default, Internal, External, GPSDO, Daisy chain of two, MIMO cable]
    hide: ${ 'none' if time_source else 'part' }

asserts:
- ${ bool(sink or source) }
- ${ bool(transmitter or not sink) }
- ${ freq > 0 and rate > 0 }
- ${ spatialmod._grc.explain(globals()) }

templates:
    imports: from gnuradio import spatialmod
    make: |-
        <%
            def block(name):
                return 'self.' + name if name else 'None'
        %>\
        spatialmod.usrp_setup(
            ${block(sink())}, ${block(source())}, freq=${freq}, rate=${rate}, lo_offset=${lo_offset},
            clock_source=${clock_source}, time_source=${time_source},
            transmitter=${block(sink() and transmitter())})
    callbacks:
    - set_freq(${freq})

documentation: |-
    Gets a USRP Sink, a USRP Source, or both of one device ready for bursts, before the flowgraph starts. It sets the clock and time sources of every board, the rate, the carrier with an LO offset, and last the time. It reads the carrier and the rate back. What the device cannot do is an error here, where the stock blocks would hang or radiate elsewhere.

    It has no ports: give it the IDs of the blocks. Set their Sync to No Sync, and leave their clock and time sources at Default. Gains and antennas stay with them.

    Burst Transmitter ID: that block is told the device's time and the ticks on which it can start. Unless it has guards of its own, it gets a lead-in of 600 us and a tail of 128 samples. Turn on its Timed Bursts, at this sample rate.
    LO Offset: None is the sample rate, or as much of it as the device has room for.
    Clock Source, Time Source: one name for all devices, or one for each with commas, as in internal,external,external. Devices that share 10 MHz and PPS need External for both, and two N210s MIMO cable for both. A B205mini takes External for one of the two.

    Examples: usrp_link.grc, usrp_2x2_tx.grc

file_format: 1
