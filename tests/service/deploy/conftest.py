# Too slow for every run: `make test-image` and `make test-cluster` name them.
collect_ignore = ["test_image.py", "test_cluster.py"]
