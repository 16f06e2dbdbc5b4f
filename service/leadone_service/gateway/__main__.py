"""The gateway process. `leadone serve` starts it with the descriptor of a listening socket."""

import gc
import sys

if __name__ == "__main__":
    gc.disable()  # What is imported stays, so collecting would only slow the start. `serve` turns it on again.
    from leadone_service.gateway.server import serve

    serve(int(sys.argv[1]))
