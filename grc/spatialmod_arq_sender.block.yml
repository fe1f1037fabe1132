id: spatialmod_arq_sender
label: ARQ Sender
category: '[Spatial Modulation]/Modem'
flags: [python]

parameters:
-   id: window
    label: Window
    dtype: int
    default: '64'
-   id: retries
    label: Retries
    dtype: int
    default: '15'
-   id: timeout
    label: Timeout (s)
    dtype: real
    default: '0.5'

inputs:
-   id: packets
    domain: message
-   id: acks
    domain: message

outputs:
-   id: bursts
    domain: message
-   id: undelivered
    domain: message
    optional: true

asserts:
- ${ 1 <= window <= 256 }
- ${ 0 <= retries <= 1000 }
- ${ timeout >= 0.001 }

templates:
    imports: from gnuradio import spatialmod
    make: |-
        spatialmod.arq_sender(window=${window}, retries=${retries}, timeout=${timeout})

documentation: |-
    Numbers packets, and sends each again until it is acknowledged.

    packets: PDUs of up to 8188 bytes.
    acks: from the ARQ Receiver, by any path, such as a socket or a second modem.
    bursts: to the Burst Transmitter.
    undelivered: each packet that it gives up on, with its "number".

    Window: packets that may be on their way at once.
    Timeout: make it longer than the round trip.

    Example: arq_link.grc

file_format: 1
