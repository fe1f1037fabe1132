id: spatialmod_arq_receiver
label: ARQ Receiver
category: '[Spatial Modulation]/Modem'
flags: [python]

parameters:
-   id: patience
    label: Patience (s)
    dtype: real
    default: '10'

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
- ${ patience >= 0.001 }

templates:
    imports: from gnuradio import spatialmod
    make: |-
        spatialmod.arq_receiver(patience=${patience})

documentation: |-
    Acknowledges packets, and gives them out once each and in order. 

    bursts: the Burst Receiver's packets.
    packets: in order. One that follows a hole has the hole's size as "missing_before".
    acks: small PDUs for the ARQ Sender.

    Patience: the silence after which it stops waiting for a missing packet. Make it longer than the sender's retries take.

    Example: arq_link.grc

file_format: 1
