# A single carrier from two antennas: 4 samples a symbol, and a root raised cosine of roll-off 0.35.
format: flat
sample_rate: 1e6
space_time_code: alamouti
mcs: qpsk-1/2
