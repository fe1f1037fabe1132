id: variable_spatialmod_scheme
label: Scheme
category: '[Spatial Modulation]/Schemes'
flags: [show_id, python]

parameters:
-   id: kind
    label: Kind
    dtype: enum
    default: ssk
    options: [ssk, gssk, hssk, ee_hssk, tc_ssk, text, file]
    option_labels: [SSK, GSSK, HSSK, EE-HSSK, Trellis-coded SSK, Text form, Table in a file]
-   id: n_tx
    label: TX Antennas
    dtype: int
    default: '4'
    hide: ${ 'all' if kind in ('tc_ssk', 'text', 'file') else 'none' }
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
-   id: preset
    label: Code
    dtype: enum
    default: 1/2:4
    options: ['1/2:2', '1/2:4', '1/2:8', '1/2:16', '1/2:32', '1/2:64', '1/3:8', '1/3:16', '1/3:32',
        '1/3:64', '2/3:4', '2/3:8', '2/3:16', '2/3:32', '2/3:64', '3/4:8', '3/4:64']
    option_labels: ['Rate 1/2, 2 states', 'Rate 1/2, 4 states', 'Rate 1/2, 8 states',
        'Rate 1/2, 16 states', 'Rate 1/2, 32 states', 'Rate 1/2, 64 states', 'Rate 1/3, 8 states',
        'Rate 1/3, 16 states', 'Rate 1/3, 32 states', 'Rate 1/3, 64 states', 'Rate 2/3, 4 states',
        'Rate 2/3, 8 states', 'Rate 2/3, 16 states', 'Rate 2/3, 32 states', 'Rate 2/3, 64 states',
        'Rate 3/4, 8 states', 'Rate 3/4, 64 states']
    hide: ${ 'none' if kind == 'tc_ssk' else 'all' }
-   id: text
    label: Text
    dtype: string
    default: ssk:n_tx=4
    hide: ${ 'none' if kind == 'text' else 'all' }
-   id: path
    label: File
    dtype: file_open
    hide: ${ 'none' if kind == 'file' else 'all' }
-   id: code
    label: Trellis G(D)
    dtype: string
    hide: ${ 'all' if kind in ('ee_hssk', 'tc_ssk') else 'none' if code else 'part' }

# The editor evaluates this, and shows the core's message if a value is wrong.
value: >-
    ${ spatialmod.with_code(
    spatialmod.ssk(n_tx) if kind == 'ssk'
    else spatialmod.gssk(n_tx, bits) if kind == 'gssk'
    else spatialmod.hssk(n_tx, bits, d_min=d_min) if kind == 'hssk'
    else spatialmod.ee_hssk(n_tx, rate if goal == 'rate' else None,
    power=power if goal == 'power' else None, max_active=max_active, d_min=d_min)
    if kind == 'ee_hssk'
    else spatialmod.tc_ssk(*preset.split(':')) if kind == 'tc_ssk'
    else spatialmod.scheme(text if kind == 'text' else 'file:' + path),
    '' if kind in ('ee_hssk', 'tc_ssk') else code) }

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
        % elif kind == 'tc_ssk':
        self.${id} = ${id} = spatialmod.tc_ssk('${preset.split(':')[0]}', ${preset.split(':')[1]})
        % elif kind == 'text':
        self.${id} = ${id} = spatialmod.scheme(${text})
        % else:
        self.${id} = ${id} = spatialmod.scheme('file:' + ${path})
        % endif
        % if kind not in ('ee_hssk', 'tc_ssk') and code not in ("''", '""'):
        self.${id} = ${id} = spatialmod.with_code(${id}, ${code})
        % endif

documentation: |-
    A codebook with priors, and a rule from bits to codewords. Give its ID to the other blocks; their ports follow it. It cannot change while the flowgraph runs.

    SSK: one antenna is on. Any number of antennas works.
    GSSK: a fixed number of antennas is on.
    HSSK: the lightest patterns that lie at the minimum distance from each other.
    EE-HSSK: light patterns are sent more often, through Huffman labels. The real rate can differ from the wanted one.
    Trellis-coded SSK: a code of rate k/n sends k bits per symbol over 2^n antennas.
    Text form: as on the command line, such as ee-hssk:n_tx=7,rate=4,max_active=3.
    Table in a file: your own codewords, in CSV, JSON or .npy.

    Trellis G(D): optional, such as [D, 1+D^2] or [5, 7]. It puts a code of your own on any scheme of 2^n equally likely codewords.

    Other blocks can use ID.n_tx, ID.rate and ID.power. To see the table, run: spatialmod design ee-hssk:n_tx=5,rate=3,max_active=3

file_format: 1
