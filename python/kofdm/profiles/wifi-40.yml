# IEEE 802.11 in a channel of 40 MHz, and in each of its halves.
format: wifi-40
