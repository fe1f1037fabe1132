id: spatialmod_readout
label: QT GUI Readout
category: '[Spatial Modulation]/Modem'
flags: [python]

parameters:
-   id: labels
    label: Labels
    dtype: raw
    default: "['SNR (dB)']"
-   id: formats
    label: Formats
    dtype: raw
    default: "'.1f'"
-   id: title
    label: Title
    dtype: string
    default: ''
    hide: ${ 'none' if title else 'part' }
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   label: in
    dtype: float
    multiplicity: ${ len(labels) if type(labels) in (list, tuple) and labels else spatialmod._grc.ports(globals(), 'in') }

asserts:
- ${ spatialmod._readout.formats_for(labels, formats) }
- ${ spatialmod._grc.explain(globals()) }

templates:
    imports: from gnuradio import spatialmod
    make: |-
        spatialmod.readout(${labels}, formats=${formats}, title=${title})
        ${gui_hint() % 'self.{}.qwidget()'.format(id)}

documentation: |-
    Shows the latest value of each input in a format of your choice, such as counts as whole numbers and dB to one decimal. Until the first value it shows a dash.

    in: float streams of one rate, such as the Burst Monitor's; one for each label.

    Labels: a list of texts.
    Formats: as for Python's format(), such as '.0f', '.1f' or '.1e'; one for all inputs, or a list.

    Example: burst_link.grc

file_format: 1
