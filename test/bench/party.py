"""One MPyC party: is the sum of all parties' readings above a bound? It speaks the lines that parties.mjs describes."""
import json
import os
import socket
import sys
import time

LOOPBACK = '127.0.0.1'


def say(what):
    print(json.dumps(what), flush=True)


def refuse_to_bind(event, _):
    if event == 'socket.bind':
        raise RuntimeError('this MPyC opens a port of its own, which may not be on loopback')


# MPyC would listen on every interface, so it gets this socket and may bind no other.
listener = socket.create_server((LOOPBACK, 0), backlog=128)
sys.addaudithook(refuse_to_bind)
say(listener.getsockname()[1])
job = json.loads(input())

# MPyC reads its options as it is imported.
sys.argv[1:] = ['--no-log', f'-I{job["index"]}', f'-T{job["collusion"]}', *job['flags']]
sys.argv += [f'-P{LOOPBACK}:{port}' for port in job['ports']]
import gmpy2  # noqa: E402, F401  Without it MPyC runs, but slowly.
from mpyc.runtime import mpc  # noqa: E402

create_server = mpc._loop.create_server
mpc._loop.create_server = lambda factory, **_: create_server(factory, sock=listener)
secint = mpc.SecInt(job['width'])


def bytes_sent():
    return sum(peer.protocol.nbytes_sent for peer in mpc.parties if peer.pid != mpc.pid)


async def decide(reading):
    started, before = time.perf_counter(), bytes_sent()
    inputs = mpc.input(secint(reading))
    bit = await mpc.output(mpc.sum(inputs) > job['bound'])
    ms = 1000 * (time.perf_counter() - started)
    say([{'bits': [bool(bit)], 'bytes': bytes_sent() - before, 'ms': ms, 'contributors': len(inputs)}])


mpc.run(mpc.start())
say('ready')
for line in sys.stdin:
    mpc.run(decide(job['readings'][int(line)]))
os._exit(0)
