"""The HTTP gateway. It holds no state of its own and never loads the kernels."""
