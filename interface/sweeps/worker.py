"""A local worker: reads a plan, then answers each point that it is sent until its input ends."""

import os
import pickle
import sys
from contextlib import suppress


def serve() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a solver prints must not mix with the replies
    from relopt.sweeps.point import answer_point

    with suppress(EOFError, BrokenPipeError, KeyboardInterrupt):
        plan, reply = pickle.load(sys.stdin.buffer), None  # the first reply says "ready"
        while True:
            pickle.dump(reply, replies)
            replies.flush()
            reply = answer_point(plan, pickle.load(sys.stdin.buffer))
    os._exit(0)  # nobody is left to flush to


if __name__ == "__main__":
    serve()
