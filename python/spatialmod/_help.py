# SPDX-License-Identifier: GPL-3.0-or-later
"""Completes help(): a block's text comes from its GRC definition, and each argument gets a line."""
import inspect
import textwrap
from typing import Any, Dict, Optional

# By name, or by function.name where the meaning differs.
ARGUMENTS = {
    "scheme": "a Scheme, or its text, such as 'ssk:n_tx=4'",
    "schemes": "a scheme or its text, or a list of them",
    "text": "one of the forms above",
    "codebook": "the scheme to put under the code, or its text",
    "adaptive": "a scheme from tabu(), or from sm() with mapping='channel'",
    "n_tx": "transmit antennas, up to 256",
    "n_rx": "receive antennas, up to 64",
    "sm.n_rx": "the receive antennas for which mapping='auto' chooses; 1 by default",
    "bits": "0s and 1s, first bit first",
    "gssk.bits": "per channel use",
    "hssk.bits": "per channel use",
    "fec": "an LDPC code: 'ldpc-1/2', 'ldpc-2/3', 'ldpc-3/4' or 'ldpc-5/6'",
    "patterns": "which sets of antennas are used: 'first' (the default) or 'best'",
    "d_min": "the least Hamming distance between patterns; 2 by default",
    "rate": "the code rate: '1/2', '2/3', '3/4' or '5/6'",
    "ee_hssk.rate": "wanted bits per channel use",
    "least_power.rate": "bits per channel use, or an array of them",
    "tc_ssk.rate": "k/n of a preset: '1/2', '1/3', '2/3' or '3/4'",
    "usrp_setup.rate": "samples per second",
    "power": "in place of rate: the most antennas that may be on, on average",
    "max_active": "the most antennas on at once, or RF chains; n_tx by default",
    "shaping": "'huffman' (the default) or 'enumerative'",
    "block": "symbols that enumerative shaping maps at once; 256 by default",
    "mod": "the constellation: 'bpsk', 'qpsk', '8psk', '16qam' and so on",
    "mapping": "of bits to antenna and symbol; 'conventional' by default",
    "tau": "channel uses in a codeword, for which its antenna stays on; 1 by default",
    "tabu.tau": "channel uses in a codeword. State it: the text form and GRC default to 1",
    "tabu_codebook.tau": "channel uses in a codeword",
    "detector": "'joint' (the default), or 'sequential': first the antenna, then the symbols",
    "simulate.detector": "a method of detect(), a function, or a list of them; by default 'ml', or "
                         "'k-best' under fec without a table",
    "measure.detector": "'ml' for the receiver's own, another method of detect(), a function as "
                        "for simulate(), or a list of them",
    "method": "the detector: 'ml', 'mrc', 'zf', 'mmse', 'ob-mmse', 'k-best' or 'ep', perhaps as in "
              "'k-best:k=16' or 'ep:rounds=20'",
    "simulate.channel": "a flat model such as 'rayleigh' or 'rician:k=3', matrices, 'file:PATH', "
                        "or a function",
    "channel": "a flat model such as 'rayleigh' or 'rician:k=3', matrices, or 'file:PATH'",
    "union_bound.channel": "'rayleigh' or 'rician:k=3', with any correlation; matrices; or "
                           "'file:PATH'",
    "outage": "a share of the channels, such as 0.1; None for the mean over them",
    "simulate.outage": "a share of the channels, such as 0.1, which adds the mutual information "
                       "and the capacity in outage",
    "simulate.method": "'plain', or 'importance' for very low error rates",
    "simulate.n_rx": "receive antennas, up to 64; None if they are swept",
    "pilots": "from each antenna for each channel estimate. They add a CSI error that falls with "
              "the SNR, and their energy counts",
    "sweep": "lists of values by name, such as {'n_rx': [1, 2, 4]}: a setting, or a key of the "
             "scheme, the channel or the power model",
    "target": "such as 'ber=1e-4' or {'ber': 1e-4}: each curve gives one record, at the SNR that "
              "it needs",
    "power_model": "True, or some of efficiency, chain, switch, receiver, fixed, bandwidth, "
                   "path_loss and noise_figure in a dict. It adds bits_per_joule",
    "feedback_bits": "for each real number of the H that is fed back; 8 by default",
    "active": "antennas that are on at once",
    "size": "codewords in the codebook",
    "iterations": "the most passes of the decoder",
    "tabu.iterations": "of the tabu search; 2000 by default",
    "tabu_codebook.iterations": "of the tabu search",
    "search": "the method; 'best' by default",
    "tabu_size": "the length of the tabu list; 10 by default",
    "energy": "the most energy of a codeword; no limit by default",
    "antenna_cost": "energy that is charged for each antenna that is on in a channel use",
    "tabu_codebook.settings": "tabu()'s other arguments. feedback_bits is 0 by default: H is exact",
    "states": "of the trellis, a power of two up to 256",
    "code": "the generator matrix G(D), such as '[D, 1+D^2]', or in octal '[5, 7]'",
    "k": "input bits per trellis step",
    "codewords": "what each antenna sends, with a row for each codeword",
    "labels": "the bits of each codeword",
    "from_table.priors": "how often each codeword should be sent",
    "name": "for results and plots; by default a digest of the table",
    "model": "a text, matrices or a Fading, as above",
    "rx_corr": "the (n_rx, n_rx) correlation matrix of the receive antennas",
    "tx_corr": "the (n_tx, n_tx) correlation matrix of the transmit antennas",
    "fading": "a Fading from fading(), or channel matrices",
    "frame_bits": "bits between idle symbols, the same at both ends; 0 for no frames",
    "trellis_encoder.frame_bits": "bits in each frame; 0 for tagged frames or an endless stream",
    "viterbi_decoder.frame_bits": "as given to the trellis_encoder",
    "ldpc_encoder.frame_bits": "information bits in a frame without tags",
    "ldpc_decoder.frame_bits": "as given to ldpc_encoder()",
    "simulate.frame_bits": "information bits in a frame; by default what suits the scheme",
    "scramble": "whether the bits are scrambled, so that the scheme's power holds for any data. "
                "Both ends must agree. On by default",
    "llr.scramble": "whether the bits were scrambled, as map_bits() does by default. State it: it "
                    "is off by default here",
    "whiten": "another name for scramble",
    "indices": "of codewords; -1 is the idle symbol",
    "x": "the samples sent, with a row for each transmit antenna",
    "y": "the samples received, with a row for each receive antenna",
    "h": "the channel matrix, (n_rx, n_tx)",
    "noise_var": "of the complex noise at each receive antenna; scheme.noise_var() gives it",
    "coherence": "samples for which each of several matrices holds",
    "mimo_channel.coherence": "samples for which a matrix holds; 0 for ever",
    "apply_channel.coherence": "samples for which a matrix holds; 0 for ever. A mimo_channel's "
                               "default is 1000",
    "simulate.coherence": "a new channel for each 'symbol' or 'frame'; by default what suits",
    "seed": "a whole number gives the same draws each time, a NumPy Generator its next, and None "
            "fresh ones",
    "fade_tag": "a tag of this key on input 0 brings a new draw of the channel",
    "fade_at": "the samples of x at which the channel is drawn anew",
    "exact": "true LLRs, or else their max-log approximation",
    "priors": "a priori LLRs",
    "llrs": "ln P(1) / P(0) for each coded bit",
    "scale": "the factor from the decoder's input to LLRs",
    "length_tag": "the key of a tag that gives each frame's length",
    "burst_transmitter.length_tag": "the key of each burst's length; '' for tx_sob and tx_eob",
    "depth": "the decision depth of an endless stream, in trellis steps; 0 suits the code",
    "packets": "each of up to 8192 bytes",
    "samples_per_symbol": "2 to 32, the same at both ends",
    "pulse": "'rrc' (root raised cosine) or 'half-sine', the same at both ends",
    "amplitude": "the peak magnitude of a sample, up to 1",
    "return_starts": "whether to return the first sample of each burst too",
    "sample_rate": "in Hz, for the frequencies and times that are reported",
    "burst_transmitter.sample_rate": "in Hz; above 0, each burst gets a tx_time",
    "burst_framer.sample_rate": "in Hz; above 0, each burst gets a tx_time",
    "burst_framer.length_tag": "the key of each burst's length; '' for tx_sob and tx_eob",
    "burst_framer.codewords": "in each burst, of up to 65535 channel uses",
    "burst_framer.frame_tag": "the key of input tags that give each burst's codewords instead",
    "frame_tag": "the key of a tag to write, with each burst's codewords; '' for none",
    "payloads": "each (n_tx, n) as modulate() gives it, with n up to 65535",
    "lead_in": "seconds of zeros before each burst, for the radio's amplifier to settle. None "
               "leaves it to usrp_setup",
    "tail": "the same after each burst, for the radio's filters to empty",
    "continuous": "whether to give zeros between bursts and no tags, for a radio that needs a "
                  "stream",
    "threads": "bursts that are worked on side by side, up to 64; the result is the same",
    "live": "whether samples are lost if it falls behind; it then gives up retries first",
    "diagnose_after": "seconds without a burst, after which a status says why; 0 for never",
    "lead_time": "seconds from making a burst after a pause to its tx_time",
    "combine": "up to this many failed packets, at most 256, are kept for Chase combining",
    "inspect": "whether records have points, an echo profile and a cause",
    "snr_db": "per symbol and receive antenna, or an array of them",
    "window": "packets that may be unacknowledged at once, up to 256",
    "retries": "how often a packet may be sent again",
    "timeout": "seconds to wait for an acknowledgement, until a round trip has been measured",
    "patience": "seconds of silence after which it stops waiting for a missing packet",
    "sender": "the arq_sender of the same station, whose bursts it then ignores; or None",
    "sink": "a uhd.usrp_sink, or None",
    "source": "a uhd.usrp_source, or None",
    "freq": "the carrier, in Hz",
    "lo_offset": "Hz between the LO and the carrier",
    "clock_source": "such as 'internal', 'external' or 'gpsdo', or a list with one for each "
                    "board; '' leaves it as it is",
    "time_source": "the same, for the PPS",
    "transmitter": "the burst_transmitter that feeds the sink",
    "snr": "the points, as SNRs in dB",
    "ebn0": "or as Eb/N0 in dB",
    "csi_error": "the variance of the error in each entry of the receiver's H",
    "arq": "what becomes of a failed frame: 'none', 'ideal' (its second sending is right) or "
           "'joint' (Chase combining)",
    "min_errors": "frame errors that end a point; by default 300, or 20000 sampled ones",
    "max_symbols": "codewords that end a point",
    "bound": "whether to add union bounds, the mutual information and the capacity",
    "jobs": "threads; by default one for each core",
    "mpi": "whether to share the work among the ranks of mpirun",
    "checkpoint": "the path of a file from which a stopped run resumes",
    "progress": "a function of one number, from 0 to 1",
    "doppler": "the greatest Doppler shift, in cycles per channel use",
    "chernoff": "whether to bound each pairwise error by Chernoff's bound",
    "sent": "the index of the codeword that was sent",
    "other": "the index of the one that it is mistaken for",
    "measure.packets": "at each point",
    "packet_bytes": "in each packet, up to 8192",
    "measure.channel": "a model such as 'rayleigh' or 'multipath:profile=eva', matrices, "
                       "'file:PATH', or a function as for simulate()",
    "args": "a USRP, such as 'serial=31AB2C4' or 'type=virtual'; None for a simulated channel",
    "measure.seed": "a whole number; the records do not depend on `jobs`",
    "measure.sample_rate": "in Hz, for echoes, for the faults that are in Hz and for a USRP; 1e6 "
                           "by default",
    "return_channels": "whether to return each scheme's measured channels too, or 'taps'",
    "faults": "those of the program's measure, in its units: frequencies in Hz, times in seconds, "
              "tone and interferer in dB, and the rest as for radio_channel",
    "readout.labels": "a text for each input",
    "formats": "as for format(), such as '.0f' for a count; one for all inputs, or a list",
    "readout.title": "shown above the values",
    "records": "from simulate() or from measure()",
    "path": "the file to write",
    "read_recording.path": "a file or a base name, or a list with one for each antenna",
    "write_recording.path": "a name, or a list with one for each antenna",
    "datatype": "of samples alone: 'fc32', 'fc64', 'sc16', 'sc8' or a SigMF type; by default the "
                "file's ending, or 'fc32'",
    "read_recording.n_rx": "the channels to read, and those that samples alone interleave",
    "start": "the first sample to read",
    "count": "the most samples to read; by default all",
    "write_recording.sample_rate": "in Hz",
    "frequency": "the carrier, in Hz",
    "axis": "'snr', 'ebn0', or any key of the records, such as a swept one. By default the SNR, "
            "or the last swept key if each curve has one SNR",
    "panels": "the keys to draw, such as 'ber' or ['ser', 'ber']; by default every error rate",
    "plot.labels": "for the curves, as a list in their order or a dict from the usual labels. "
                   "$...$ is mathematics",
    "width": "'column' (3.5 in), 'page' (7.16 in) or inches; by default a column for one panel",
    "plot.title": "above the figure. Without `panels`, the default names the settings",
    "xlabel": "in place of the axis's own",
    "ylabel": "in place of the panels' own",
    "read_records.path": "a .json, .csv or .mat file",
    "describe.n_rx": "receive antennas, for P_diff and a trellis code's bound; 1 by default",
    "diagnose.sample_rate": "in Hz, for the message; None gives cycles per sample",
    "retune.carrier_offset": "where the signal lies, in cycles per sample",
    "rate_ratio": "of the samples that there are to those that the receiver expects",
    "apply_radio_channel.noise_var": "per sample; burst_noise_var() gives it for an SNR",
    "apply_radio_channel.settings": "the other arguments of radio_channel, such as seed",
}

_OWN_TABLE = ("radio_channel", "Burst", "Observation", "Diagnosis", "Recording")


def _arguments(name: str, member: Any) -> str:
    keys = inspect.signature(member).parameters
    width = max(map(len, keys), default=0) + 2
    lines = [textwrap.fill(ARGUMENTS.get(f"{name}.{key}") or ARGUMENTS[key], 92,
                           initial_indent=f"  {key:{width}}", subsequent_indent=" " * (width + 2))
             for key in keys]
    return "\n".join(["\n\nArguments:", *lines]) if lines else ""


def extend(public: Dict[str, Any], from_grc: Optional[Dict[str, str]] = None) -> None:
    for name, member in public.items():
        if name in ("Scheme", "Fading"):  # which have no constructor
            member.__signature__ = inspect.Signature()
        elif callable(member) and name not in _OWN_TABLE:
            text = inspect.getdoc(member)
            if from_grc and hasattr(member, "to_basic_block"):
                text = from_grc[name]
            member.__doc__ = f"{text}{_arguments(name, member)}"
