"""One reader a file layout, each giving a Recording."""
