id: spatialmod_detector
label: MAP Detector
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
-   id: frame_bits
    label: Frame Bits
    dtype: int
    default: '0'
-   id: method
    label: Detector
    dtype: string
    default: ''
    options: ['', ml, mrc, zf, mmse, ob-mmse, k-best, ep]
    option_labels: [Automatic, MAP, MRC, ZF, MMSE, OB-MMSE, K-best, EP]

inputs:
-   label: rx
    dtype: complex
    multiplicity: ${ n_rx if type(n_rx) is int and 1 <= n_rx <= 64 else spatialmod._grc.ports(globals(), 'rx', n_rx) }

outputs:
-   label: index
    dtype: int

asserts:
- ${ isinstance(scheme, spatialmod.Scheme) }
- ${ 1 <= n_rx <= 64 }
- ${ 0 <= frame_bits <= 2**20 }
- ${ not (frame_bits and scheme.differential) or not 'Frame Bits must be 0, since a differential scheme has no idle symbol' }
- ${ not frame_bits or method in ('', 'ml') or not 'Frame Bits must be 0, since only MAP detection knows the idle symbol' }
- ${ spatialmod._grc.suits(scheme, n_rx, method, False) }
- ${ spatialmod._grc.explain(globals()) }

templates:
    imports: from gnuradio import spatialmod
    make: spatialmod.detector(${scheme}, n_rx=${n_rx}, frame_bits=${frame_bits}, method=${method})

documentation: |-
    Finds the codeword x that minimises |y - H x|^2 / noise_var - ln P(x). With equal priors this is ML detection.

    Inputs: one stream per receive antenna. Port 0 must carry the channel state, as the MIMO Channel writes it: the tag "channel_matrix" (a complex vector, row by row) and, for MAP, "noise_var". Each holds until the next. Without a matrix the block warns, and gives the likeliest codeword.
    Output: indices for the Bit Demapper.

    Differential SM needs no tags. Its first block is the reference and gives no index, and Frame Bits must be 0.

    Frame Bits: the Bit Mapper's value. Above 0, idle symbols are detected too, as -1.

    Detector: MAP, or a cheaper one for SSK, GSSK, SM, generalised SM and multiplexing. All but MRC and ZF need "noise_var". K-best and EP take a setting if you type it, as in k-best:k=16 or ep:rounds=20.

    Example: ee_hssk_link.grc

file_format: 1
