"""SMTP servers on loopback for the tests of mail: smtp_server.py DIRECTORY PORT:CERTIFICATE...

A port with a certificate demands STARTTLS and AUTH; one with an empty name offers neither.
In DIRECTORY:
  NAME.pem, NAME.key  a certificate and its key
  fault               "STEP REPLY", where STEP is EHLO, MAIL, RCPT, DATA or QUIT, and REPLY is
                      an SMTP reply, "stall" or "drop"
  events              gets a line for each step that a client takes
  N.json              the Nth message, as a mail reader would decode it
"""
import asyncio
import email
import email.policy
import json
import logging
import pathlib
import ssl
import sys

from aiosmtpd.smtp import SMTP, AuthResult

USER = b"postman"
PASSWORD = "s3cret #pässword".encode()

directory = pathlib.Path(sys.argv[1])


def note(event):
    with open(directory / "events", "a", encoding="utf-8") as events:
        print(event, file=events)


async def fault_at(step, server):
    path = directory / "fault"
    faulty_step, _, reply = (path.read_text() if path.exists() else "").partition(" ")
    note(step)
    if faulty_step != step:
        return None
    if reply == "stall":
        await asyncio.Event().wait()
    if reply == "drop":
        server.transport.abort()
    return reply


def keep(envelope):
    message = email.message_from_bytes(envelope.content, policy=email.policy.SMTP)
    defects = message.defects + [each for value in message.values() for each in value.defects]
    report = {
        "from": envelope.mail_from,
        "to": " ".join(envelope.rcpt_tos),
        "names": " ".join(sorted(name.lower() for name in message.keys())),
        "headers": {name.lower(): str(value) for name, value in message.items()},
        "body": message.get_content().replace("\r\n", "\n"),
        "defects": len(defects),
        "raw": envelope.content.decode("latin-1"),
    }
    (directory / "new").write_text(json.dumps(report))
    (directory / "new").rename(directory / f"{len(list(directory.glob('*.json')))}.json")


class Handler:
    async def handle_EHLO(self, server, session, envelope, hostname, responses):
        session.host_name = hostname
        fault = await fault_at("EHLO", server)
        return [fault] if fault else responses

    async def handle_MAIL(self, server, session, envelope, address, options):
        fault = await fault_at("MAIL", server)
        envelope.mail_from = None if fault else address
        return fault or "250 OK"

    async def handle_RCPT(self, server, session, envelope, address, options):
        fault = await fault_at("RCPT", server)
        envelope.rcpt_tos += [] if fault else [address]
        return fault or "250 OK"

    async def handle_DATA(self, server, session, envelope):
        fault = await fault_at("DATA", server)
        if not fault:
            keep(envelope)
        return fault or "250 2.0.0 safely kept"

    async def handle_QUIT(self, server, session, envelope):
        return await fault_at("QUIT", server) or "221 Bye"


def authenticate(server, session, envelope, mechanism, login):
    note("AUTH")
    return AuthResult(success=(login.login, login.password) == (USER, PASSWORD), handled=False)


async def listen(port, certificate):
    options = {}
    if certificate:
        tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        tls.load_cert_chain(directory / f"{certificate}.pem", directory / f"{certificate}.key")
        tls.sni_callback = lambda socket, name, context: note(f"SNI {name}")
        options = {"tls_context": tls, "require_starttls": True, "auth_required": True}
    await asyncio.get_running_loop().create_server(
        lambda: SMTP(Handler(), hostname="localhost", authenticator=authenticate, **options),
        "127.0.0.1",
        int(port),
    )


async def main():
    logging.disable()
    for argument in sys.argv[2:]:
        await listen(*argument.split(":"))
    print("listening", file=sys.stderr, flush=True)
    await asyncio.Event().wait()


asyncio.run(main())
