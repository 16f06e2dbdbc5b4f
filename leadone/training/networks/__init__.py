"""Fitting of the convolutional networks. The only user of PyTorch, which the networks extra installs."""
