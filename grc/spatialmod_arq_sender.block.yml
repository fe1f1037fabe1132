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
    label: First Timeout (s)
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
- ${ 0.001 <= timeout <= 3600 }
- ${ spatialmod._grc.explain(globals()) }

templates:
    imports: from gnuradio import spatialmod
    make: |-
        spatialmod.arq_sender(window=${window}, retries=${retries}, timeout=${timeout})

documentation: |-
    Selective-repeat ARQ: numbers packets, and sends each again until it is acknowledged.

    packets: PDUs of up to 8188 bytes. They keep their metadata.
    acks: from the ARQ Receiver, by any path, such as a socket or a second modem.
    bursts: to the Burst Transmitter.
    undelivered: each packet that is not acknowledged, with its "number" and a "reason": no_retries, too_late, link_down, queue_full, bad_packet or stopped.

    Window: packets that may be on their way at once.
    Retries: how often a packet may be sent again.
    First Timeout: the wait for an answer until a round trip has been measured. The timeout then follows the round trip, and backs off.

    If the same station has an ARQ Receiver, give that this block's ID.

    A stop keeps the packets that are not acknowledged. flush() names them on undelivered, as stopped.

    Examples: arq_link.grc, arq_udp.grc

file_format: 1
