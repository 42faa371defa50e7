# Known symbol padding. There are more pilots than taps, so each block could stand alone.
fft_size: 256
guard: known
guard_samples: 16
carriers: [[-104, -1], [1, 104]]
pilots: {count: 18, stagger: 1}
