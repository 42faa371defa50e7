"""What measures the receiver: the papers' experiments, the demo and the benchmark."""
