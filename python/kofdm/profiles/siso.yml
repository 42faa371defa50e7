# The native frame from one antenna. A key that a profile leaves out has the value given here.
version: 1
format: native
sample_rate: 10e6
fft_size: 64
guard: cyclic
guard_samples: 16
carriers: [[-26, -1], [1, 26]]
pilots: {count: 4, stagger: 4}
mcs: qam16-1/2
