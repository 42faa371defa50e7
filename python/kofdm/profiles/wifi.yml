# IEEE 802.11p. For 802.11a and g the sample rate is 20e6.
format: wifi
sample_rate: 10e6
