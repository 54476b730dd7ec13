"""A minimal CPE: prints each call of one PSAP, and acknowledges the new ones.

    pip install grpcio grpcio-tools
    python -m grpc_tools.protoc -I proto --python_out=. --grpc_python_out=. \
        proto/pemea/gateway/v1/*.proto
    PYTHONPATH=. python examples/cpe.py localhost:5981 SETUP/certs madrid
"""

import argparse
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import grpc
from pemea.gateway.v1 import call_pb2, call_service_pb2
from pemea.gateway.v1.call_service_pb2_grpc import CallServiceStub


def connect(address: str, certs: Path, name: str) -> CallServiceStub:
    credentials = grpc.ssl_channel_credentials(
        root_certificates=(certs / "esinet-ca.pem").read_bytes(),
        private_key=(certs / f"{name}.key").read_bytes(),
        certificate_chain=(certs / f"{name}.pem").read_bytes(),
    )
    # Pings end a stream whose link has died silently.
    options = [("grpc.keepalive_time_ms", 10_000), ("grpc.keepalive_timeout_ms", 5_000)]
    return CallServiceStub(grpc.secure_channel(address, credentials, options))


def handle(gateway: CallServiceStub, call: call_pb2.Call) -> None:
    at = call.fix.position
    known = call.fix.HasField("position")
    place = f"{at.latitude}, {at.longitude}" if known else "no position"
    print(call.id, list(call.caller.numbers), place, flush=True)
    if call.state == call_pb2.CALL_STATE_NEW:
        request = call_service_pb2.AcknowledgeCallRequest(call_id=call.id)
        try:
            gateway.AcknowledgeCall(request, timeout=5)
        except grpc.RpcError as error:
            # It may have expired a moment ago.
            if error.code() != grpc.StatusCode.NOT_FOUND:
                raise


def follow(gateway: CallServiceStub) -> Iterator[str]:
    """Handles each update and yields its call's id. A broken stream is resumed."""
    cursor = ""
    while True:
        try:
            request = call_service_pb2.WatchCallsRequest(cursor=cursor)
            for update in gateway.WatchCalls(request):
                if update.HasField("call"):
                    handle(gateway, update.call)
                    yield update.call_id
                cursor = update.cursor
        except grpc.RpcError as error:
            if error.code() == grpc.StatusCode.PERMISSION_DENIED:
                raise
            print(f"reconnecting: {error.details()}", file=sys.stderr)
        time.sleep(1)


def main() -> None:
    parser = argparse.ArgumentParser(description="A minimal CPE.")
    parser.add_argument("address", help="the gateway's ESInet listener, as HOST:PORT")
    parser.add_argument("certs", type=Path, help="the folder of certificates")
    parser.add_argument("name", help="the certificate to use, such as madrid")
    parser.add_argument("--calls", type=int, help="exit after this many calls")
    options = parser.parse_args()
    seen: set[str] = set()
    for call_id in follow(connect(options.address, options.certs, options.name)):
        seen.add(call_id)
        if len(seen) == options.calls:
            return


if __name__ == "__main__":
    main()
