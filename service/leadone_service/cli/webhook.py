"""`leadone webhook`: tries out a configured webhook."""

import argparse
import json
from typing import TYPE_CHECKING

from leadone.errors import InputError

if TYPE_CHECKING:
    from leadone_common.settings.service import Webhook

_EXIT_NOT_DELIVERED = 1


def register(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    parser = subparsers.add_parser("webhook", help="try out a webhook of LEADONE_CONFIG or LEADONE_WEBHOOKS")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    test = commands.add_parser(
        "test",
        help="send one synthetic result, marked as a test",
        description="Sends one synthetic result, marked as a test, and says what the receiver answered. "
        "It needs no running server, and exits with 1 unless the receiver took the result.",
    )
    test.add_argument("name", metavar="NAME", help="the webhook's name")
    test.add_argument(
        "--patient-id",
        default="LEADONE-TEST",
        metavar="ID",
        help="never a real patient's (default: %(default)s)",
    )
    test.add_argument(
        "--show-reply",
        action="store_true",
        help="print the receiver's own words too, which may name a patient",
    )
    test.set_defaults(run=_test)

    jwks = commands.add_parser("jwks", help="print the public key to register for SMART Backend Services")
    jwks.add_argument("name", metavar="NAME", help="the webhook's name")
    jwks.set_defaults(run=_jwks)


def _test(args: argparse.Namespace) -> int:
    import asyncio

    from leadone.reports.text import visible
    from leadone_workers.webhooks.trial import send_test

    outcome = asyncio.run(send_test(_find(args.name), args.patient_id))
    print(f"Not delivered. {outcome.error}" if outcome.error else f"Delivered. {outcome.receipt}")
    if outcome.reply and args.show_reply:
        for line in outcome.reply.splitlines():
            print(visible(line.decode(errors="replace"), keep="\t"))
    elif outcome.reply and outcome.error:
        print("Add --show-reply to see the receiver's own words.")
    return _EXIT_NOT_DELIVERED if outcome.error else 0


def _jwks(args: argparse.Namespace) -> int:
    from leadone_workers.webhooks.private_key import load_private_key

    oauth2 = _find(args.name).oauth2
    if oauth2 is None or oauth2.private_key_file is None:
        raise InputError(f"Webhook {args.name} has no oauth2.private_key_file.")
    print(json.dumps(load_private_key(oauth2).public_key_set(), indent=2))
    return 0


def _find(name: str) -> Webhook:
    from leadone_common.settings.service import load_settings

    webhooks = {each.name: each for each in load_settings().webhooks}
    if not webhooks:
        raise InputError(
            "No webhook is configured: set LEADONE_CONFIG or LEADONE_WEBHOOKS as for the workers."
        )
    if name not in webhooks:
        raise InputError(f"No webhook is named {name}. There are: {', '.join(webhooks)}.")
    return webhooks[name]
