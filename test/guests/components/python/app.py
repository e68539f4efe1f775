import os
import sys
import time

from componentize_py_types import Err, Ok
from wit_world import exports
from wit_world.imports import outgoing_handler
from wit_world.imports.types import (
    Fields, IncomingBody, Method_Post, OutgoingBody, OutgoingRequest, OutgoingResponse, ResponseOutparam, Scheme_Http,
)

calls = 0


def read(body):
    content = bytearray()
    with body.stream() as stream:
        try:
            while True:
                content += stream.blocking_read(65536)
        except Err:
            pass
    IncomingBody.finish(body)
    return bytes(content)


def write(body, content):
    with body.write() as stream:
        for at in range(0, len(content), 4096):
            stream.blocking_write_and_flush(content[at:at + 4096])
    OutgoingBody.finish(body, None)


def start(url):
    authority, path = url.removeprefix("http://").split("/", 1)
    request = OutgoingRequest(Fields.from_list([("x-test", b"sent")]))
    request.set_method(Method_Post())
    request.set_scheme(Scheme_Http())
    request.set_authority(authority)
    request.set_path_with_query("/" + path)
    body = request.body()
    future = outgoing_handler.handle(request, None)
    write(body, b"ping")
    return future


def finish(future):
    with future.subscribe() as pollable:
        pollable.block()
    result = future.get().value
    if isinstance(result, Err):
        return "failed"
    return f"{result.value.status()} {read(result.value.consume()).decode()}"


def answer(path, text):
    if path == "/hello":
        return f"Hello, call {calls}"
    if path == "/fetch":
        return ", ".join(finish(future) for future in [start(url) for url in text.split()])
    if path == "/sleep":
        time.sleep(int(text) / 1000)
        return "awake"
    if path == "/chance":
        return f"{int(time.time() * 1000)} {os.urandom(8).hex()}"
    if path == "/log":
        print("out " + text, flush=True)
        print("err " + text, file=sys.stderr, flush=True)
        return "logged"
    if path == "/grow":
        return str(len(bytearray(int(text))))
    while path == "/loop":
        pass
    raise ValueError("no such case")


class IncomingHandler(exports.IncomingHandler):
    def handle(self, request, response_out):
        global calls
        calls += 1
        path = request.path_with_query()
        content = read(request.consume())
        status, headers = 200, [("content-type", b"text/plain")]
        if path.startswith("/echo"):
            method = type(request.method()).__name__.removeprefix("Method_").upper()
            status = 201
            headers += [("x-seen", f"{method} {path}".encode()), ("x-test", request.headers().get("x-test")[0])]
        else:
            content = answer(path, content.decode()).encode()
        response = OutgoingResponse(Fields.from_list(headers))
        response.set_status_code(status)
        body = response.body()
        ResponseOutparam.set(response_out, Ok(response))
        write(body, content)
