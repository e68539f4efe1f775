import asyncio
import os
import sys
import time

from componentize_py_types import Err
from spin_sdk import http, key_value, redis, util, variables
from spin_sdk.http import Request, Response
from spin_sdk.wit.imports import wasi_clocks_monotonic_clock_0_3_0 as clock

calls = 0


async def post(url):
    try:
        response = await http.send(Request("POST", url, {"x-test": "sent"}, b"ping"))
        return f"{response.status} {response.body.decode()}"
    except Err:
        return "failed"


async def spin_store(name):
    with await key_value.open(name) as store:
        await store.set("a/b ü", b"one")
        await store.set("gone", b"two")
        await store.delete("gone")
        values = [await store.get("a/b ü"), await store.get("gone")]
        present = [await store.exists("a/b ü"), await store.exists("gone")]
        return values + present + [await util.collect(await store.get_keys())]


async def answer(path, text):
    if path == "/hello":
        return f"Hello, call {calls}"
    if path == "/fetch":
        return ", ".join(await asyncio.gather(*map(post, text.split())))
    if path == "/sleep":
        await clock.wait_for(int(text) * 1_000_000)
        return "awake"
    if path == "/chance":
        return f"{int(time.time() * 1000)} {os.urandom(8).hex()}"
    if path == "/log":
        print("out " + text, flush=True)
        print("err " + text, file=sys.stderr, flush=True)
        return "logged"
    if path == "/grow":
        return len(bytearray(int(text)))
    if path == "/kv":
        return await spin_store(text)
    if path == "/variable":
        return await variables.get(text)
    if path == "/redis":
        return await redis.open("redis://localhost")
    while path == "/loop":
        pass
    raise ValueError("no such case")


class HttpHandler(http.Handler):
    async def handle_request(self, request):
        global calls
        calls += 1
        headers = {"content-type": "text/plain"}
        if request.uri.startswith("/echo"):
            headers |= {"x-seen": f"{request.method} {request.uri}", "x-test": request.headers["x-test"]}
            return Response(201, headers, request.body)
        try:
            return Response(200, headers, str(await answer(request.uri, request.body.decode())).encode())
        except Err as error:
            return Response(400, headers, type(error.value).__name__.encode())
