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
-   id: echoes
    label: Multipath
    dtype: enum
    default: flat
    options: [flat, epa, eva, etu, own]
    option_labels: [None (flat), Pedestrian (EPA), Vehicular (EVA), Urban (ETU), Own delays and gains]
    hide: ${ 'part' if echoes == 'flat' else 'none' }
-   id: model
    label: Fading
    dtype: string
    default: rayleigh
    hide: ${ 'none' if echoes == 'flat' else 'all' }
-   id: path_delays
    label: Path Delays (s)
    dtype: real_vector
    default: '[0, 1e-6]'
    hide: ${ 'none' if echoes == 'own' else 'all' }
-   id: path_gains
    label: Path Gains (dB)
    dtype: real_vector
    default: '[0, -3]'
    hide: ${ 'none' if echoes == 'own' else 'all' }
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: 1e6
    hide: ${ 'none' if echoes != 'flat' or 'multipath' in str(model).lower() else 'all' }
-   id: fade_tag
    label: New Draw at Tag
    dtype: string
    hide: ${ 'none' if fade_tag else 'part' }
-   id: delay
    label: TX Delay (samples)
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
-   id: rx_gain
    label: RX Gain (dB)
    category: Receiver
    dtype: raw
    default: '0'
    hide: ${ 'part' if str(rx_gain) == '0' else 'none' }
-   id: rx_noise
    label: RX Extra Noise (dB)
    category: Receiver
    dtype: raw
    default: '0'
    hide: ${ 'part' if str(rx_noise) == '0' else 'none' }
-   id: rx_delay
    label: RX Delay (samples)
    category: Receiver
    dtype: raw
    default: '0'
    hide: ${ 'part' if str(rx_delay) == '0' else 'none' }
-   id: iq_gain
    label: I/Q Gain Error (dB)
    category: Receiver
    dtype: real
    default: '0'
    hide: ${ 'none' if iq_gain else 'part' }
-   id: iq_phase
    label: I/Q Phase Error (deg)
    category: Receiver
    dtype: real
    default: '0'
    hide: ${ 'none' if iq_phase else 'part' }
-   id: dc_offset
    label: DC Offset
    category: Receiver
    dtype: complex
    default: '0'
    hide: ${ 'none' if dc_offset else 'part' }
-   id: clip
    label: Clipping Level
    category: Receiver
    dtype: real
    default: '0'
    hide: ${ 'none' if clip else 'part' }
-   id: tone
    label: Tone
    category: Interference
    dtype: enum
    default: 'off'
    options: ['off', 'on']
    option_labels: ['Off', 'On']
    hide: part
-   id: tone_db
    label: Tone Level (dB)
    category: Interference
    dtype: real
    default: '0'
    hide: ${ 'none' if tone == 'on' else 'all' }
-   id: tone_frequency
    label: Tone Frequency (cycles/sample)
    category: Interference
    dtype: real
    default: '0.05'
    hide: ${ 'none' if tone == 'on' else 'all' }
-   id: interferer
    label: Interferer
    category: Interference
    dtype: enum
    default: 'off'
    options: ['off', 'on']
    option_labels: ['Off', 'On']
    hide: part
-   id: interferer_db
    label: Interferer Level (dB)
    category: Interference
    dtype: real
    default: '0'
    hide: ${ 'none' if interferer == 'on' else 'all' }
-   id: background
    label: Recording
    category: Interference
    dtype: file_open
    hide: ${ 'all' if interferer == 'off' else 'none' if background else 'part' }
-   id: interferer_bandwidth
    label: Interferer Bandwidth (cycles/sample)
    category: Interference
    dtype: real
    default: '0'
    hide: ${ 'all' if interferer == 'off' or background else 'none' if interferer_bandwidth else 'part' }
-   id: interferer_frequency
    label: Interferer Frequency (cycles/sample)
    category: Interference
    dtype: real
    default: '0'
    hide: ${ 'none' if interferer == 'on' and (background or interferer_bandwidth) else 'all' }
-   id: keying
    label: Keying (samples)
    category: Interference
    dtype: real
    default: '0'
    hide: ${ 'all' if 'on' not in (tone, interferer) else 'none' if keying else 'part' }
-   id: noise_colour
    label: Noise Colour (dB)
    category: Receiver
    dtype: real
    default: '0'
    hide: ${ 'none' if noise_colour else 'part' }
-   id: rx_carrier_offset
    label: RX Carrier Offset (cycles/sample)
    category: Receiver
    dtype: raw
    default: '0'
    hide: ${ 'part' if str(rx_carrier_offset) == '0' else 'none' }
-   id: step_interval
    label: Step Interval (samples)
    category: Receiver
    dtype: real
    default: '0'
    hide: ${ 'none' if step_interval else 'part' }
-   id: gain_step
    label: Gain Step (dB)
    category: Receiver
    dtype: raw
    default: '0'
    hide: ${ 'none' if step_interval else 'all' }
-   id: phase_step
    label: Phase Step (deg)
    category: Receiver
    dtype: raw
    default: '0'
    hide: ${ 'none' if step_interval else 'all' }
-   id: adc_bits
    label: ADC Bits
    category: Receiver
    dtype: int
    default: '0'
    hide: ${ 'none' if adc_bits else 'part' }
-   id: tx_carrier_offset
    label: TX Carrier Offset (cycles/sample)
    category: Transmitter
    dtype: raw
    default: '0'
    hide: ${ 'part' if str(tx_carrier_offset) == '0' else 'none' }
-   id: settling_offset
    label: Settling Offset (cycles/sample)
    category: Transmitter
    dtype: real
    default: '0'
    hide: ${ 'none' if settling_offset else 'part' }
-   id: settling_time
    label: Settling Time (samples)
    category: Transmitter
    dtype: real
    default: '1000'
    hide: ${ 'none' if settling_offset else 'all' }
-   id: saturation
    label: Saturation Level
    category: Transmitter
    dtype: real
    default: '0'
    hide: ${ 'none' if saturation else 'part' }

inputs:
-   label: tx
    dtype: complex
    multiplicity: ${ getattr(scheme, 'n_tx', 0) or spatialmod._grc.ports(globals(), 'tx') }

outputs:
-   label: rx
    dtype: complex
    multiplicity: ${ n_rx if type(n_rx) is int and 1 <= n_rx <= 64 else spatialmod._grc.ports(globals(), 'rx', n_rx) }

asserts:
- ${ isinstance(scheme, spatialmod.Scheme) }
- ${ 1 <= n_rx <= 64 }
- ${ echoes != 'flat' or spatialmod.fading(model, n_rx, scheme.n_tx) }
- ${ echoes != 'own' or 1 <= len(path_delays) == len(path_gains) <= 32 }
- ${ echoes != 'own' or all(0 <= each <= 1e-3 for each in path_delays) }
- ${ sample_rate > 0 }
- ${ abs(carrier_offset) <= 0.5 and 0 <= doppler <= 0.1 and phase_noise >= 0 }
- ${ tone == 'off' or abs(tone_frequency) <= 0.5 }
- ${ spatialmod.radio_channel(spatialmod.fading('rayleigh', n_rx, scheme.n_tx), delay=delay, clock_offset=clock_offset, rx_gain=rx_gain, rx_noise=rx_noise, rx_delay=rx_delay, iq_gain=iq_gain, iq_phase=iq_phase, clip=clip) }
- ${ spatialmod.radio_channel(spatialmod.fading('rayleigh', n_rx, scheme.n_tx), noise_colour=noise_colour, adc_bits=adc_bits, saturation=saturation, tx_carrier_offset=tx_carrier_offset, rx_carrier_offset=rx_carrier_offset, settling_offset=settling_offset, settling_time=settling_time) }
- ${ not step_interval or spatialmod.radio_channel(spatialmod.fading('rayleigh', n_rx, scheme.n_tx), step_interval=step_interval, gain_step=gain_step, phase_step=phase_step) }
- ${ 0 <= interferer_bandwidth <= 0.9 and abs(interferer_frequency) <= 0.5 }
- ${ keying == 0 or keying >= 1 }
- ${ (2 if pulse == 'rrc' else 4) <= samples_per_symbol <= 32 }
- ${ spatialmod._grc.explain(globals()) }

templates:
    imports: from gnuradio import spatialmod
    make: |-
        <%
        def noise_var(snr_db):
            return f"spatialmod.burst_transmitter(({scheme}), {samples_per_symbol}, '{pulse}', {amplitude}).noise_var({snr_db})"

        def power(level):
            return f"{noise_var(f'-({level})')} / ({samples_per_symbol})"
        %>\
        spatialmod.radio_channel(
            spatialmod.fading(
        % if echoes == 'flat':
                ${model},
        % elif echoes == 'own':
                'multipath:delays={},gains={}'.format(
                    *([float(x) for x in xs] for xs in [(${path_delays}), (${path_gains})])),
        % else:
                'multipath:profile=${echoes}',
        % endif
                ${n_rx}, ${scheme}.n_tx),
            ${noise_var(snr)},
        % if tone == 'on':
            tone_power=${power(tone_db)},
            tone_frequency=${tone_frequency},
        % endif
        % if interferer == 'on':
            interferer_power=${power(interferer_db)},
            background=${background} or None,
            interferer_bandwidth=0 if ${background} else ${interferer_bandwidth},
            interferer_frequency=(${interferer_frequency}) * bool(${background} or ${interferer_bandwidth}),
        % endif
        % if tone == 'on' or interferer == 'on':
            keying=${keying},
        % endif
        % if str(step_interval) != '0':
            step_interval=${step_interval}, gain_step=${gain_step}, phase_step=${phase_step},
        % endif
            fade_tag=${fade_tag}, delay=${delay}, carrier_offset=${carrier_offset},
            clock_offset=${clock_offset}, doppler=${doppler}, phase_noise=${phase_noise},
            dc_offset=${dc_offset}, seed=${seed}, sample_rate=${sample_rate},
            rx_gain=${rx_gain}, rx_noise=${rx_noise}, rx_delay=${rx_delay},
            iq_gain=${iq_gain}, iq_phase=${iq_phase}, clip=${clip},
            noise_colour=${noise_colour}, adc_bits=${adc_bits}, saturation=${saturation},
            tx_carrier_offset=${tx_carrier_offset}, rx_carrier_offset=${rx_carrier_offset},
            settling_offset=${settling_offset}, settling_time=${settling_time})
    callbacks:
    - set_noise_var(spatialmod.burst_transmitter((${scheme}), ${samples_per_symbol}, '${pulse}', ${amplitude}).noise_var(${snr}))

documentation: |-
    Fading, echoes, interference, noise and the faults of two radios, between a Burst Transmitter and a Burst Receiver. The SNR and the levels refer to the transmitter's Samples/Symbol, Pulse and Peak Amplitude, so give it the same.

    Inputs: one stream per transmit antenna. Their tags move with the samples.
    Outputs: one stream per receive antenna. Port 0 carries the tags "channel_matrix", the sum of the taps at each draw, and "noise_var".

    SNR: can change while the flowgraph runs.
    Multipath: Rayleigh taps of unit total power, from a 3GPP profile or your own lists. The Sample Rate turns their delays into samples.
    Fading: rayleigh, rician:k=3, nakagami:m=1.5 or file:PATH; or a whole text such as multipath:profile=eva,rx_corr=0.3.
    New Draw at Tag: one draw holds unless this is set, such as to packet_len.
    TX Delay: with fractions; one number, or a list with one for each transmit antenna.
    Doppler: above 0, every path is moving Rayleigh fading instead.
    Phase Noise: how far the phase wanders in each sample, rms.

    RX Gain, Extra Noise and Delay: one number, or a list with one for each receive antenna. The gain scales signal and noise alike, and float('-inf') is a dead antenna.
    Clipping Level: the full scale of I and of Q; 0 for none. ADC Bits quantises within it, or within 1.
    Noise Colour: by how much the noise is denser at DC than at the band's edge.
    Step Interval: above 0, the gain and the phase step away and back at random times, this far apart on average.
    TX and RX Carrier Offset: of each antenna's own oscillator, besides the common offset.
    Settling Offset: adds to the carrier as each burst begins, and decays with the Settling Time as its time constant.
    Saturation Level: the magnitude that the transmit amplifiers tend to; 0 for linear ones.

    Tone and Interferer Level: against the wanted signal's mean power at a receive antenna. The interferer comes from one direction. It is noise of the given bandwidth, where 0 is the whole sampled band, or a Recording that is played again and again.
    Keying: above 0, both go on and off at random, for this long on average.

    Example: burst_link.grc

file_format: 1
