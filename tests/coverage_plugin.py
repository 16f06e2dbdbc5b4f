"""Has a `Subprocess` save its coverage before each reply, since it is always ended by SIGKILL."""

import sys

from coverage import Coverage


def coverage_init(registry, options):
    if "from leadone.subprocesses import serve" not in sys.orig_argv[-1]:
        return
    from leadone import subprocesses

    reply_to = subprocesses._reply_to

    def save_and_reply(call):
        reply = reply_to(call)
        Coverage.current().save()
        return reply

    subprocesses._reply_to = save_and_reply
