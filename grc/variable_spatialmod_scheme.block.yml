id: variable_spatialmod_scheme
label: Scheme
category: '[Spatial Modulation]/Schemes'
flags: [show_id, python]

parameters:
-   id: kind
    label: Kind
    dtype: enum
    default: ssk
    options: [ssk, gssk, hssk, ee_hssk, text, file]
    option_labels: [SSK, GSSK, HSSK, EE-HSSK, Text form, Table in a file]
-   id: n_tx
    label: TX Antennas
    dtype: int
    default: '4'
    hide: ${ 'all' if kind in ('text', 'file') else 'none' }
-   id: bits
    label: Bits per Symbol
    dtype: int
    default: '2'
    hide: ${ 'none' if kind in ('gssk', 'hssk') else 'all' }
-   id: goal
    label: Goal
    dtype: enum
    default: rate
    options: [rate, power]
    option_labels: [Least power at a rate, Highest rate at a power]
    hide: ${ 'part' if kind == 'ee_hssk' else 'all' }
-   id: rate
    label: Wanted Rate
    dtype: real
    default: '2.5'
    hide: ${ 'none' if kind == 'ee_hssk' and goal == 'rate' else 'all' }
-   id: power
    label: Power Budget
    dtype: real
    default: '1.5'
    hide: ${ 'none' if kind == 'ee_hssk' and goal == 'power' else 'all' }
-   id: max_active
    label: Most Antennas On
    dtype: int
    default: '3'
    hide: ${ 'none' if kind == 'ee_hssk' else 'all' }
-   id: d_min
    label: Minimum Distance
    dtype: int
    default: '2'
    options: ['2', '3', '4']
    option_labels: [2 (parity code), 3 (Hamming code), 4 (extended Hamming code)]
    hide: ${ 'part' if kind in ('hssk', 'ee_hssk') else 'all' }
-   id: text
    label: Text
    dtype: string
    default: ssk:n_tx=4
    hide: ${ 'none' if kind == 'text' else 'all' }
-   id: path
    label: File
    dtype: file_open
    hide: ${ 'none' if kind == 'file' else 'all' }

# The editor evaluates this, and shows the core's message if a value is wrong.
value: >-
    ${ spatialmod.ssk(n_tx) if kind == 'ssk'
    else spatialmod.gssk(n_tx, bits) if kind == 'gssk'
    else spatialmod.hssk(n_tx, bits, d_min=d_min) if kind == 'hssk'
    else spatialmod.ee_hssk(n_tx, rate if goal == 'rate' else None,
    power=power if goal == 'power' else None, max_active=max_active, d_min=d_min)
    if kind == 'ee_hssk'
    else spatialmod.scheme(text if kind == 'text' else 'file:' + path) }

templates:
    imports: from gnuradio import spatialmod
    var_make: |-
        % if kind == 'ssk':
        self.${id} = ${id} = spatialmod.ssk(${n_tx})
        % elif kind == 'gssk':
        self.${id} = ${id} = spatialmod.gssk(${n_tx}, ${bits})
        % elif kind == 'hssk':
        self.${id} = ${id} = spatialmod.hssk(${n_tx}, ${bits}, d_min=${d_min})
        % elif kind == 'ee_hssk':
        self.${id} = ${id} = spatialmod.ee_hssk(${n_tx}, ${goal}=${rate if goal == 'rate' else power}, max_active=${max_active}, d_min=${d_min})
        % elif kind == 'text':
        self.${id} = ${id} = spatialmod.scheme(${text})
        % else:
        self.${id} = ${id} = spatialmod.scheme('file:' + ${path})
        % endif

documentation: |-
    A codebook with priors, and a rule from bits to codewords. Give its ID to the other blocks; their ports follow it. It cannot change while the flowgraph runs.

    SSK: one antenna is on. Any number of antennas works.
    GSSK: a fixed number of antennas is on.
    HSSK: the lightest patterns that lie at the minimum distance from each other.
    EE-HSSK: light patterns are sent more often, through Huffman labels. The real rate can differ from the wanted one.
    Text form: as on the command line, such as ee-hssk:n_tx=7,rate=4,max_active=3.
    Table in a file: your own codewords, in CSV, JSON or .npy.

    Other blocks can use ID.n_tx, ID.rate and ID.power. To see the table, run: spatialmod design ee-hssk:n_tx=5,rate=3,max_active=3

file_format: 1
