"""The baseline: the least that a pyzmq and msgpack server can do."""

import sys

import msgpack
import zmq

context = zmq.Context()
inputs, outputs = context.socket(zmq.SUB), context.socket(zmq.PUB)
inputs.subscribe(b"")
inputs.bind(f"ipc://{sys.argv[1]}/listen.sock")
outputs.bind(f"ipc://{sys.argv[1]}/publish.sock")
# It ends by itself if the benchmark has gone.
inputs.rcvtimeo = 600_000
while True:
    fields = msgpack.unpackb(inputs.recv_multipart()[1])
    fields["cycle"] += 1
    outputs.send_multipart([b"decision", msgpack.packb(fields)])
