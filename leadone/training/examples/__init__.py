"""What the networks learn from: recorded, model-labelled and simulated stretches of ECG."""
