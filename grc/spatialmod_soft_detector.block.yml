id: spatialmod_soft_detector
label: Soft Detector
category: '[Spatial Modulation]/Receive'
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
-   id: exact
    label: LLRs
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: [Exact, Max-log]
-   id: whiten
    label: Scramble
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
-   id: method
    label: Detector
    dtype: string
    default: ''
    options: ['', ml, mrc, zf, mmse, ob-mmse, k-best, ep]
    option_labels: [Automatic, ML, MRC, ZF, MMSE, OB-MMSE, K-best, EP]

inputs:
-   label: rx
    dtype: complex
    multiplicity: ${ n_rx if type(n_rx) is int and 1 <= n_rx <= 64 else spatialmod._grc.ports(globals(), 'rx', n_rx) }

outputs:
-   label: llr
    dtype: float

asserts:
- ${ not getattr(scheme, 'fec', None) or not 'A scheme with FEC needs the Burst Receiver' }
- ${ isinstance(scheme, spatialmod.Scheme) and scheme.label_bits or not 'LLRs need a scheme whose labels have one length, such as GSSK or SM' }
- ${ 1 <= n_rx <= 64 }
- ${ spatialmod._grc.suits(scheme, n_rx, method, True) }
- ${ spatialmod._grc.explain(globals()) }

templates:
    imports: from gnuradio import spatialmod
    make: |-
        spatialmod.soft_detector(${scheme}, n_rx=${n_rx}, exact=${exact}, whiten=${whiten}, method=${method})

documentation: |-
    Gives ln P(1)/P(0) for every bit, so positive means 1, as the FEC blocks expect. The scheme's labels must have one length, and the Bit Mapper's Frame Bits must be 0.

    Inputs: one stream per receive antenna. Port 0 must carry the tags "channel_matrix" and "noise_var"; for differential SM, only "noise_var".
    Output: one LLR for each bit that went into the Bit Mapper.

    Scramble: the Bit Mapper's value.

    Detector: as in the MAP Detector. Automatic is ML, or K-best for a scheme that is too large for ML's LLRs.

    The convolutional FEC decoder clips its input at about 2.7, so scale the LLRs down for it.

    Example: soft_fec.grc

file_format: 1
