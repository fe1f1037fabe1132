id: spatialmod_arq_receiver
label: ARQ Receiver
category: '[Spatial Modulation]/Modem'
flags: [python]

parameters:
-   id: patience
    label: Patience (s)
    dtype: real
    default: '10'
-   id: sender
    label: Own ARQ Sender ID
    dtype: name
    hide: ${ 'none' if sender else 'part' }

inputs:
-   id: bursts
    domain: message

outputs:
-   id: packets
    domain: message
    optional: true
-   id: acks
    domain: message

asserts:
- ${ 0.001 <= patience <= 1e6 }
- ${ spatialmod._grc.explain(globals()) }

templates:
    imports: from gnuradio import spatialmod
    make: |-
        spatialmod.arq_receiver(patience=${patience}${ ', sender=self.' + sender() if sender() else '' })

documentation: |-
    Acknowledges packets, and gives them out once each and in order. It joins a sender at any point, and keeps up to 32 senders apart.

    bursts: the Burst Receiver's packets.
    packets: in order. One that follows a hole has the hole's size as "missing_before".
    acks: small PDUs for the ARQ Sender.

    Patience: the silence after which it stops waiting for a missing packet. The sender tells it what it has given up, so this matters only in an outage.

    Own ARQ Sender ID: the ARQ Sender of the same station, never the peer's. Set it wherever a radio can hear its own bursts. Otherwise the station acknowledges its own packets, and those that the peer misses are lost.

    A stop keeps the packets that wait behind a gap. flush() gives them out.

    Examples: arq_link.grc, arq_udp.grc

file_format: 1
