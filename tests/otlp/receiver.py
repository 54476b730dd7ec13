"""An OTLP receiver: gRPC on the first port, HTTP on the second. It prints each export as JSON."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import grpc
from google.protobuf.json_format import MessageToJson
from opentelemetry.proto.collector.logs.v1.logs_service_pb2 import (
    ExportLogsServiceRequest,
)
from opentelemetry.proto.collector.metrics.v1.metrics_service_pb2 import (
    ExportMetricsServiceRequest,
)
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import (
    ExportTraceServiceRequest,
)

SIGNALS = {
    "/v1/traces": ("trace.v1.TraceService", ExportTraceServiceRequest),
    "/v1/metrics": ("metrics.v1.MetricsService", ExportMetricsServiceRequest),
    "/v1/logs": ("logs.v1.LogsService", ExportLogsServiceRequest),
}
PRINTING = threading.Lock()


def record(request, _context=None):
    with PRINTING:
        print(MessageToJson(request, indent=None, ensure_ascii=False), flush=True)
    return b""


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        record(SIGNALS[self.path][1].FromString(body))
        self.send_response_only(200)
        self.send_header("Content-Length", "0")
        self.end_headers()


server = grpc.server(ThreadPoolExecutor(2))
for service, message in SIGNALS.values():
    methods = {
        "Export": grpc.unary_unary_rpc_method_handler(record, message.FromString)
    }
    name = f"opentelemetry.proto.collector.{service}"
    server.add_generic_rpc_handlers(
        [grpc.method_handlers_generic_handler(name, methods)]
    )
server.add_insecure_port(f"127.0.0.1:{sys.argv[1]}")
server.start()
http = ThreadingHTTPServer(("127.0.0.1", int(sys.argv[2])), Handler)
print('{"listening": true}', flush=True)
http.serve_forever()
