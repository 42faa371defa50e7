# The waveform of digital.ofdm_tx, with QPSK and without scrambling.
format: gr-ofdm
mcs: qpsk
