"""Other projects' MLLP servers, on loopback."""

import asyncio
import threading
from contextlib import contextmanager, suppress

from hl7.mllp import start_hl7_server
from hl7apy.core import Message
from hl7apy.mllp import AbstractHandler, MLLPServer
from hl7apy.parser import parse_message


class Listener:
    """python-hl7's server. Each of `answers` is a code, or a function of the message for raw bytes; then AA."""

    def __init__(self, tls=None):
        self.received, self.answers = [], []
        self._loop = asyncio.new_event_loop()
        self._server = self._loop.run_until_complete(
            start_hl7_server(self._serve, "127.0.0.1", 0, ssl=tls, encoding="utf-8", limit=2**22)
        )
        self.url = f"mllp{'s' if tls else ''}://127.0.0.1:{self._server.sockets[0].getsockname()[1]}"
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        asyncio.run_coroutine_threadsafe(self._close(), self._loop).result(60)
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    async def _close(self):
        self._server.close()
        await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()}, return_exceptions=True)

    async def _serve(self, reader, writer):
        with suppress(asyncio.IncompleteReadError, OSError):
            message = await reader.readmessage()
            self.received.append(message)
            answer = self.answers.pop(0) if self.answers else "AA"
            if isinstance(answer, str):
                writer.writemessage(acknowledgement(message, answer))
            elif (raw := answer(message)) is None:
                return writer.close()
            else:
                for byte in raw:
                    writer.write(bytes([byte]))
                    await asyncio.sleep(0)
            await reader.read()  # An engine keeps the connection until the sender ends it.
        return writer.close()


def acknowledgement(message, code):
    """As python-hl7 makes it, with a patient's name in its text."""
    answer = message.create_ack(code)
    answer.assign_field("No match for Jane Doe", "MSA", 1, 3)
    return answer


@contextmanager
def hl7apy_listener():
    """Its URL. It accepts an ORU^R01 that passes hl7apy's validation."""
    with MLLPServer("127.0.0.1", 0, {"ORU^R01^ORU_R01": (_Hl7apyHandler,)}) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield f"mllp://127.0.0.1:{server.server_address[1]}"
        server.shutdown()


class _Hl7apyHandler(AbstractHandler):
    def reply(self):
        message = parse_message(self.incoming_message)
        answer = Message("ACK", version="2.5.1")
        answer.msa.msa_1 = "AA" if message.validate() else "AE"
        answer.msa.msa_2 = message.msh.msh_10.value
        return answer.to_mllp()
