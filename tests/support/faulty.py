"""camsift with a fault built in: python faulty.py FAULT ARGUMENTS..."""

import ctypes
import sys

CRASHES, HANGS = b"crashes the decoder", b"hangs the decoder"


def program(fault):
    return [sys.executable, __file__, fault]


def _bad_decoder():
    from infra.evidence import examiner

    sound = examiner.open_picture

    def open_picture(source, **options):
        tail = source.read(max(source.size - 32, 0), 32)
        if tail.endswith(CRASHES):
            ctypes.string_at(1)
        if tail.endswith(HANGS):
            ctypes.PyDLL(None).sleep(10_000)  # in C, holding the GIL
        return sound(source, **options)

    examiner.open_picture = open_picture


def _every_message_twice():
    from kombu.transport.redis import Channel as Transport

    from workers.channel import Channel

    def twice(send):
        return lambda *arguments, **options: [send(*arguments, **options) for _ in range(2)]

    Transport._put = twice(Transport._put)
    Channel.send_report = twice(Channel.send_report)


def _next_protocol():
    from workers import messages

    messages.PROTOCOL += 1


if __name__ == "__main__":
    from camsift.cli import main

    globals()["_" + sys.argv.pop(1)]()
    main()
